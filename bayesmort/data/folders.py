"""Populations that each have a file or a folder of their own, and the names that those give."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayesmort.data.hmd import files_by_prefix, is_hmd
from bayesmort.data.labels import listing
from bayesmort.data.reading.division import Key
from bayesmort.data.selection import key_of
from bayesmort.data.source import Origin
from bayesmort.errors import DataError

# Any of HMD's files, like `Deaths_1x1.txt`, `ESP.Mx_5x1.txt` or `fltper_1x1.txt`.
_HMD_NAME = re.compile(r"(?P<prefix>.*?)[._ -]?(Deaths|Exposures|Mx|[bfm]ltper)_[15]x\d+\b.*\.txt")
_SUFFIXES = re.compile(r"(\.[a-z][a-z\d]{1,6})?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)


class Catalogue(NamedTuple):
    """Where each population is, by its name."""

    origins: dict[Key, Origin]
    heading: str  # what the names are, unless the user says
    notes: tuple[str, ...] = ()


def catalogue_of(source: object) -> Catalogue | None:
    """The populations in a dict, a list or a folder of several. It is None for a single table."""
    if isinstance(source, pd.DataFrame):
        return None
    if isinstance(source, str | Path):
        return _in_folder(Path(source).expanduser())
    if isinstance(source, Mapping):
        return _catalogue([(key_of(name), origin) for name, origin in source.items()])
    if isinstance(source, Iterable):
        return listed(source)
    raise TypeError(
        "read_populations takes a file, a folder, a DataFrame, or a list or dict of them, not a "
        f"{type(source).__name__}."
    )


def listed(paths: Iterable[object]) -> Catalogue:
    """Files or folders under their own names."""
    named: list[tuple[Key, object]] = []
    for path in paths:
        if not isinstance(path, str | Path):
            raise TypeError(
                f"A list must hold files or folders, not a {type(path).__name__}. Name DataFrames "
                "in a dict, like {'north': north, 'south': south}."
            )
        named.append(((_name_of(Path(path).expanduser()),), path))
    return _catalogue(named)


def is_of_hmd(origin: object) -> bool:
    """Whether it is a folder, or a file that is named like one of HMD's."""
    if not isinstance(origin, str | Path):
        return False
    path = Path(origin).expanduser()
    return is_hmd(path) or bool(_HMD_NAME.fullmatch(path.name))


def _catalogue(named: Iterable[tuple[Key, object]]) -> Catalogue:
    origins: dict[Key, Origin] = {}
    for key, origin in named:
        label = ", ".join(key)
        if not isinstance(origin, str | Path | pd.DataFrame):
            raise TypeError(
                f"{label!r} must be a file, a folder or a DataFrame, not a "
                f"{type(origin).__name__}. Data that are read already go to Populations."
            )
        if key in origins:
            raise DataError(
                f"Two of the sources are called {label}. Name each in a dict, like "
                "{'north': 'north/deaths.csv', 'south': 'south/deaths.csv'}."
            )
        origins[key] = origin
    if not origins:
        raise DataError("There are no populations to read: the list or dict is empty.")
    return Catalogue(origins, "country" if all(map(is_of_hmd, origins.values())) else "population")


def _in_folder(folder: Path) -> Catalogue | None:
    """The populations of a folder's own files, or else of its subfolders."""
    if not folder.is_dir():
        return None
    files = files_by_prefix(folder)
    if len(files) == 1:
        return None
    subfolders = sorted(path for path in folder.glob("[!.]*") if path.is_dir())
    paths = list(files.values()) or [path for path in subfolders if files_by_prefix(path)]
    if not paths:
        raise DataError(
            f"{folder} holds no HMD files like Deaths_1x1.txt, and nor do its subfolders. Give "
            "other files in a list."
        )
    unread = [path.name for path in subfolders if path not in paths]
    notes = (f"These subfolders were not read: {listing(unread)}.",) if unread else ()
    return listed(paths)._replace(notes=notes)


def _name_of(path: Path) -> str:
    """HMD's code, from a file's prefix or else its folder, or another file's name."""
    if path.is_dir():
        prefixes = list(files_by_prefix(path))
        return prefixes[0] if len(prefixes) == 1 and prefixes[0] else path.resolve().name
    hmd_name = _HMD_NAME.fullmatch(path.name)
    if hmd_name is not None:
        return hmd_name["prefix"] or path.resolve().parent.name
    return _SUFFIXES.sub("", path.name, count=1)
