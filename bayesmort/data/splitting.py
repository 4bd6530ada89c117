"""The reader of several populations: from one table, or from a file or a folder for each."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmort.data.folders import catalogue_of, is_of_hmd, listed
from bayesmort.data.mortality import from_assembled
from bayesmort.data.populations import Populations
from bayesmort.data.reading.division import Key
from bayesmort.data.selection import Selection, key_of
from bayesmort.data.separate_sources import headings_of, members_apart
from bayesmort.data.source import Origin, Settings
from bayesmort.data.split_table import (
    Member,
    is_sex,
    members_in_table,
)
from bayesmort.data.totals import doubts_about_totals
from bayesmort.errors import DataError, DataWarning


def read_populations(
    source: str | Path | pd.DataFrame | Iterable[str | Path] | Mapping[Any, Origin],
    by: str | Sequence[str] | None = None,
    *,
    sex: str | None = None,
    keep: str | Iterable[object] | None = None,
    drop: str | Iterable[object] | None = None,
    name: str | None = None,
    **options: Any,
) -> Populations:
    """Read several populations, from one table or from a file or a folder for each.

    Each is read as `read_table` reads one, and a file is parsed once for them all. They come in
    the order in which they first appear, with men before women.

    Parameters
    ----------
    source : str, pathlib.Path, pandas.DataFrame, list or dict
        A table to split. Or a folder of several of the Human Mortality Database's populations, in
        subfolders or in files like `ESP.Deaths_1x1.txt`. Or a list of files or folders with one
        population each, or a dict of those or of DataFrames by name.
    by : str, pair of str, or None, default None
        The one or two columns to split a table by, whose labels name the members. Labels that
        differ in case or spacing are one. `"sex"` is the table's sexes, be they in a column, in
        headings or in sheets: it gives `male` and `female`, and never their total. `"caption"`
        splits tables that stand one below another. Several sources need no `by`, but `"sex"`
        splits each, and another word, like `"country"`, says what their names are.
    sex : {"male", "female", "total"} or None, default None
        Whose numbers to read, where they are not split by sex.
    keep, drop : list of names, or None, default None
        The only members to read, and those to leave out. Under two keys a name may be a pair, or
        one text for all the pairs that have it.
    name : str or None, default None
        The name of them all. By default it is that of a file that is split.
    **options
        Those of `read_table`, like `exposure`, `where` or `columns`. They hold for every member.

    Returns
    -------
    Populations
        A mapping from each name, or pair of names, to its `MortalityData`.

    Raises
    ------
    DataError
        If a member cannot be read, a row names none, the deaths and the exposures are of different
        members, or the members' age groups or periods cannot be aligned.

    Warns
    -----
    DataWarning
        If a member looks like the total of the others, or is like no human population.

    See Also
    --------
    Populations : Put together data that are read already.

    Examples
    --------
    >>> import bayesmort as bm
    >>> from pathlib import Path
    >>> _ = Path("regions.csv").write_text(
    ...     '''region,sex,year,age,deaths,exposure
    ...     North,M,2020,65,120,10000
    ...     North,F,2020,65,80,11000
    ...     South,M,2020,65,260,20000
    ...     South,F,2020,65,150,21000'''
    ... )
    >>> bm.read_populations("regions.csv", by="region", sex="female")
    Populations: regions (North, South)
      North: ages 65 to 65, years 2020 to 2020, 80 deaths
      South: ages 65 to 65, years 2020 to 2020, 150 deaths
    >>> south = bm.read_populations("regions.csv", by=["region", "sex"], drop=["North"])
    >>> list(south)
    [('South', 'male'), ('South', 'female')]
    >>> south["South", "male"].rates.item()
    0.013
    """
    settings = Settings.of(sex, options)
    headings = _headings(by, sex)
    selection = Selection(keep, drop)
    catalogue = catalogue_of(source)
    is_split_by_sex_alone = len(headings) == 1 and is_sex(headings[0])
    if catalogue is None and is_of_hmd(source) and not is_split_by_sex_alone:
        catalogue = listed([source])  # HMD's files have no column of countries

    if catalogue is not None:
        headings = headings_of(catalogue, headings)
        members = members_apart(catalogue, headings, settings, selection)
    elif headings:
        assert isinstance(source, str | Path | pd.DataFrame)
        table = settings.opened(source)
        members = members_in_table(table, headings, settings.options.sex, selection)
        name = name or table.contents(members[0].assembled.sex).name
        if is_split_by_sex_alone:
            members = [member._replace(name=name) for member in members]
    else:
        raise DataError(
            "Say what to split the table by, like by='area', by='sex' or by=['area', 'sex']."
        )
    return _gathered(members, headings, name, settings.options.labels.notes())


def _headings(by: str | Sequence[str] | None, sex: str | None) -> Key:
    """What `by` names, once it is checked."""
    if by is None:
        return ()
    headings = key_of(by if isinstance(by, str) or not isinstance(by, Iterable) else list(by))
    distinct_count = len({heading.lower() for heading in headings if heading})
    if len(headings) not in (1, 2) or distinct_count < len(headings):
        raise DataError(
            f"by must name one column, or two different ones like ['area', 'sex'], not {by!r}."
        )
    if sex is not None and any(map(is_sex, headings)):
        raise DataError(
            f"sex={sex!r} reads one sex, and by={by!r} reads each. Leave out sex=, or the 'sex' in "
            "by."
        )
    return headings


def _gathered(
    members: Sequence[Member], by: Key, name: str | None, shared_notes: Sequence[str]
) -> Populations:
    """The members together. Each doubt becomes a warning, at the line that called the reader."""
    data_by_key = {
        member.key: from_assembled(member.assembled, member.name, [*member.notes, *shared_notes])
        for member in members
    }
    doubts = [
        f"{', '.join(member.key)}: {doubt}"
        for member in members
        for doubt in member.assembled.doubts
    ]
    populations = Populations(data_by_key, by=by, name=name)
    for position, doubt in doubts_about_totals(populations).items():
        key = members[position].key
        data_by_key[key] = replace(data_by_key[key], notes=(*data_by_key[key].notes, doubt))
        doubts.append(doubt)
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, DataWarning, stacklevel=3)
    return Populations(data_by_key, by=by, name=name)
