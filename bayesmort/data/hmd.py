"""The reader of the Human Mortality Database's period deaths and exposures."""

import re
from pathlib import Path

import pandas as pd

from bayesmort.data.grid import Grid, Rows, chosen_sex, to_grid
from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.data.text import read_text
from bayesmort.errors import DataError

_FILE_NAME = re.compile(r"(.*)(Deaths|Exposures)(_[15]x(?:1|5|10)\b.*)")
_TITLE = re.compile(r"(.*?),\s+(Deaths|Exposure to risk) \(period")
_HEADER = ["year", "age", "female", "male", "total"]
_TITLE_WORDS = {"Deaths": "Deaths", "Exposures": "Exposure to risk"}
_GROUPINGS = ("1x1", "5x1", "1x5", "5x5", "1x10", "5x10")


def read_hmd(path: str | Path, *, sex: str = "total") -> MortalityData:
    """Read HMD's period deaths and exposures, by age and year in 1x1, 5x1 or 5x5 groups.

    Parameters
    ----------
    path
        A folder, of whose files the finest pair is read, or either file of a pair, such as
        `Deaths_5x1.txt` or `ESP.Exposures_1x1.txt`.
    sex
        `male`, `female` or `total`.
    """
    column = chosen_sex(sex) or "total"
    files = _pair(Path(path).expanduser())
    (name, deaths), (other, exposure) = (_read(file, kind, column) for kind, file in files.items())
    both = " and ".join(map(str, files.values()))
    if name != other:
        raise DataError(f"{both} are of different populations: {name} and {other}.")
    if (deaths.ages, deaths.periods) != (exposure.ages, exposure.periods):
        extents = " against ".join(
            f"ages {grid.ages.labels[0]} to {grid.ages.labels[-1]} in "
            f"{grid.periods.starts[0]}-{grid.periods.end - 1}"
            for grid in (deaths, exposure)
        )
        raise DataError(f"{both} cover different cells: {extents}. Use files of one release.")
    counts = (deaths.values[column], exposure.values[column])
    return MortalityData(*counts, deaths.ages, deaths.periods, name, column, deaths.notes)


def is_hmd(path: Path) -> bool:
    """Whether a path is a folder, or a file with the name or the title line of HMD's files."""
    if path.is_dir() or (path.suffix == ".txt" and _FILE_NAME.fullmatch(path.name)):
        return True
    return "Last modified:" in read_text(path).partition("\n")[0]


def _pair(path: Path) -> dict[str, Path]:
    """The files of deaths and of exposures that `path` stands for."""
    if not path.exists():
        raise DataError(f"{path}: there is no such file or folder.")
    if path.is_dir():
        return _finest_pair(path)
    if not _FILE_NAME.fullmatch(path.name):
        raise DataError(
            f"{path}: this is not one of HMD's files of period deaths or exposures, "
            "which have names like Deaths_1x1.txt and Exposures_1x1.txt."
        )
    files = _partners(path)
    for kind, file in files.items():
        if not file.exists():
            raise DataError(f"{path} needs its {kind.lower()}, but {file.name} is not beside it.")
    return files


def _partners(file: Path) -> dict[str, Path]:
    return {
        kind: file.with_name(_FILE_NAME.sub(rf"\1{kind}\3", file.name)) for kind in _TITLE_WORDS
    }


def _finest_pair(folder: Path) -> dict[str, Path]:
    for grouping in _GROUPINGS:
        found = sorted(folder.glob(f"*Deaths_{grouping}.txt"))
        paired = [file for file in found if _partners(file)["Exposures"].exists()]
        if len(paired) > 1:
            names = listing(file.name for file in paired)
            raise DataError(f"{folder} holds several populations. Name one file of: {names}.")
        if paired:
            return _partners(paired[0])
    raise DataError(f"{folder} holds no pair of HMD files like Deaths_1x1.txt, Exposures_1x1.txt.")


def _read(path: Path, kind: str, column: str) -> tuple[str, Grid]:
    """One file's population and grid."""
    title, *rest = read_text(path).splitlines()
    match = _TITLE.match(title.strip())
    if match is None or match[2] != _TITLE_WORDS[kind]:
        raise DataError(
            f"{path}, line 1: expected HMD's title, like 'Spain, {_TITLE_WORDS[kind]} "
            f"(period 1x1)', but found {title.strip()[:60]!r}."
        )
    lines = {number: line.split() for number, line in enumerate(rest, start=2) if line.strip()}
    header = lines.pop(min(lines)) if lines else []
    if [word.lower() for word in header] != _HEADER:
        raise DataError(f"{path}: expected the columns Year, Age, Female, Male and Total.")
    for number, cells in lines.items():
        if len(cells) != len(_HEADER):
            raise DataError(f"{path}, line {number}: there are {len(cells)} cells, not 5.")
    table = pd.DataFrame(list(lines.values()), index=list(lines), columns=_HEADER, dtype=object)
    return match[1].strip(), to_grid(Rows(table, str(path)), [column])
