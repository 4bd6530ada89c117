"""The files of the Human Mortality Database: their names, their pairs and their titles."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData, from_blocks
from bayesmort.data.reading.files.sources import read_blocks
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.sheet import Block
from bayesmort.data.reading.titles import sex_named
from bayesmort.errors import DataError

_FILE_NAME = re.compile(r"(?P<prefix>.*)(?:Deaths|Exposures)(?P<suffix>_[15]x(?:1|5|10)\b.*)")
_TITLE = re.compile(
    r"(?P<population>.*?),\s+"
    r"(?P<contents>Deaths|Exposure to risk|Death rates|Life tables|Population size) "
    r"\((period|abr|1-)"
)
_GROUPINGS = ("1x1", "5x1", "1x5", "5x5", "1x10", "5x10")  # ages by years, the finest first


class HmdFiles(NamedTuple):
    """The one or two files that hold a population's data."""

    mortality: Path  # deaths, or else death rates or a life table
    exposures: Path | None  # beside deaths


class NamedPopulation(NamedTuple):
    """What HMD's titles add to a call: a name, and defaults for the options."""

    name: str | None
    options: Options


def read_hmd(path: str | Path, *, sex: str | None = None) -> MortalityData:
    """Read the Human Mortality Database's period files.

    They may be by age and year in 1x1, 5x1 or 5x5 groups. The population's name is taken from
    their titles.

    Parameters
    ----------
    path : str or pathlib.Path
        A folder, of whose deaths and exposures the finest pair is read, or either file of a pair,
        such as `Deaths_5x1.txt` or `ESP.Exposures_1x1.txt`. A file of death rates or a life table
        gives rates alone.
    sex : {"male", "female", "total"} or None, default None
        Whose numbers to read. By default it is `total`, or a life table's own.

    Returns
    -------
    MortalityData
        The population's deaths and exposures, or its rates alone.

    Raises
    ------
    DataError
        If a file of the pair is absent, has no title of HMD's, or is a cohort file, a Lexis file
        or a saved log-in page, or if the files are of several populations.

    Warns
    -----
    DataWarning
        If the result is like no human population. The message names the likely cause.

    Examples
    --------
    Write a small pair of files in HMD's layout, and read the folder that holds them.

    >>> import bayesmort as bm
    >>> from pathlib import Path
    >>> folder = Path("utopia")
    >>> folder.mkdir(exist_ok=True)
    >>> _ = (folder / "Deaths_1x1.txt").write_text(
    ...     '''Utopia, Deaths (period 1x1)
    ...
    ...     Year  Age  Female    Male   Total
    ...     2020   65   80.00  130.00  210.00
    ...     2020   66   90.00  140.00  230.00'''
    ... )
    >>> _ = (folder / "Exposures_1x1.txt").write_text(
    ...     '''Utopia, Exposure to risk (period 1x1)
    ...
    ...     Year  Age    Female      Male     Total
    ...     2020   65  10000.00  10000.00  20000.00
    ...     2020   66  10000.00  10000.00  20000.00'''
    ... )
    >>> data = bm.read_hmd(folder, sex="female")
    >>> data.title
    'Utopia, female'
    >>> data.rates.sel(year=2020).values.tolist()
    [0.008, 0.009]
    """
    options = Options(sex=sex)
    files = hmd_files(Path(path).expanduser())
    blocks = read_blocks(files.mortality, None, options)
    exposures = [] if files.exposures is None else read_blocks(files.exposures, None, options)
    for block in blocks + exposures:
        if not _TITLE.match(block.title):
            raise block.place.error(
                "expected HMD's title, like 'Spain, Deaths (period 1x1)', but found "
                f"{block.title[:60]!r}. Other tables are for read_table"
            )
    name, options = population_named(blocks, exposures, options)
    return from_blocks(blocks, exposures, options, name)


def is_hmd(path: Path) -> bool:
    """Whether a path is a folder, or a file named like HMD's deaths or exposures."""
    return path.is_dir() or (path.suffix == ".txt" and bool(_FILE_NAME.fullmatch(path.name)))


def hmd_files(path: Path) -> HmdFiles:
    """The deaths and the exposures that `path` stands for, or another kind of file by itself."""
    if not path.exists():
        raise DataError(f"{path}: there is no such file or folder.")
    if not path.is_dir() and not _FILE_NAME.fullmatch(path.name):
        return HmdFiles(path, exposures=None)
    one_of_the_pair = _finest_deaths(path) if path.is_dir() else path
    deaths = _partner(one_of_the_pair, "Deaths")
    exposures = _partner(one_of_the_pair, "Exposures")
    for contents, file in {"deaths": deaths, "exposures": exposures}.items():
        if not file.exists():
            read_blocks(path, None, Options())  # a log-in page or a cohort file is the worse fault
            raise DataError(
                f"{path} needs its {contents}, but {file.name} is not beside it. Exposures "
                f"from elsewhere go with the deaths as {option('exposure')}."
            )
    return HmdFiles(deaths, exposures)


def files_by_prefix(folder: Path) -> dict[str, Path]:
    """A file of each population in a folder, by what its name starts with: `ESP`, or nothing.

    It is the finest file of deaths that has its exposures, if there is one.
    """
    files: dict[str, Path] = {}
    for grouping in _GROUPINGS:
        for file in sorted(folder.glob(f"*Deaths_{grouping}.txt")):
            if _partner(file, "Exposures").exists():
                files.setdefault(prefix_of(file), file)
    for file in sorted(folder.glob("*.txt")):
        if is_hmd(file):  # one that lacks its partner is reported when it is read
            files.setdefault(prefix_of(file), file)
    return {prefix: files[prefix] for prefix in sorted(files) if not prefix.startswith(".")}


def prefix_of(file: Path) -> str:
    """`ESP` for `ESP.Deaths_1x1.txt`, and nothing for `Deaths_1x1.txt`."""
    return _FILE_NAME.sub(r"\g<prefix>", file.name).rstrip("._- ")


def population_named(
    blocks: Sequence[Block], exposures: Sequence[Block], options: Options
) -> NamedPopulation:
    """The population in the blocks' titles, if they are HMD's.

    The options then gain HMD's decimal point and, unless a sex was asked for, the title's or
    `total`. Raises DataError if the titles show that the two files do not belong together.
    """
    all_blocks = [*blocks, *exposures]
    titles = [_TITLE.match(block.title) for block in all_blocks]
    names = list(dict.fromkeys(title["population"].strip() for title in titles if title))
    if len(names) > 1:
        sources = " and ".join(block.place.source for block in all_blocks)
        raise DataError(f"{sources} are of different populations: {' and '.join(names)}.")
    for block, title in zip(exposures, titles[len(blocks) :], strict=True):
        if title and title["contents"] not in ("Exposure to risk", "Population size"):
            raise block.place.error(f"expected exposures, but its title says '{title['contents']}'")
    if titles[0] is None:
        return NamedPopulation(None, options)
    sex = options.sex or sex_named(all_blocks[0].title) or "total"
    return NamedPopulation(names[0], replace(options, sex=sex, decimal=options.decimal or "."))


def _partner(file: Path, contents: str) -> Path:
    """The `Deaths` or the `Exposures` of the pair that a file belongs to."""
    return file.with_name(_FILE_NAME.sub(rf"\g<prefix>{contents}\g<suffix>", file.name))


def _finest_deaths(folder: Path) -> Path:
    """The folder's file of deaths in the finest groups, among those that have their exposures."""
    for grouping in _GROUPINGS:
        death_files = sorted(folder.glob(f"*Deaths_{grouping}.txt"))
        paired = [file for file in death_files if _partner(file, "Exposures").exists()]
        if len(paired) > 1:
            names = listing(file.name for file in paired)
            raise DataError(f"{folder} holds several populations. Name one file of: {names}.")
        if paired:
            return paired[0]
    raise DataError(f"{folder} holds no pair of HMD files like Deaths_1x1.txt, Exposures_1x1.txt.")
