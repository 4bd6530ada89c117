"""The members of `Populations` that each have a source of their own."""

from collections.abc import Sequence
from typing import NamedTuple

from bayesmort.data.folders import Catalogue
from bayesmort.data.reading.assembly import assemble
from bayesmort.data.reading.division import Key
from bayesmort.data.reading.vocabulary import sex_of
from bayesmort.data.selection import Selection
from bayesmort.data.source import Settings, Source
from bayesmort.data.split_table import (
    SEXES,
    Member,
    check_sexes_apart,
    is_sex,
    key_with_sex,
    naming_the_member,
)
from bayesmort.errors import DataError


class _Plan(NamedTuple):
    """How one member is to be read from a source of its own."""

    source_key: Key
    name: str | None
    sex: str | None


def headings_of(catalogue: Catalogue, given: Key) -> Key:
    """What the parts of each name are, where every population has a source of its own."""
    lengths = {len(key) for key in catalogue.origins}
    if lengths not in ({1}, {2}):
        raise DataError("Name every source by one text, like 'Spain', or every one by a pair.")
    (length,) = lengths
    if _names_have_the_sexes(catalogue, given):
        return given
    if length == 1 and all(map(is_sex, given)):
        return (catalogue.heading, *given)
    if not given:
        return ("first key", "second key")
    if sum(not is_sex(heading) for heading in given) != length:
        raise DataError(
            f"by={list(given)!r} does not fit the sources' names, like "
            f"{', '.join(next(iter(catalogue.origins)))!r}. Each source is one population, which "
            "only 'sex' can split, and a member's name has at most two parts."
        )
    return given


def _names_have_the_sexes(catalogue: Catalogue, by: Key) -> bool:
    """Whether the sources are split by sex already, as `men.csv` and `women.csv` are."""
    positions = [position for position, heading in enumerate(by) if is_sex(heading)]
    return bool(positions) and all(
        len(key) == len(by) and sex_of(key[positions[0]]) in SEXES for key in catalogue.origins
    )


def members_apart(
    catalogue: Catalogue, by: Key, settings: Settings, selection: Selection
) -> list[Member]:
    """Read one population, or its two sexes, from each source."""
    if "exposure" in settings.of_files and len(catalogue.origins) > 1:
        raise DataError(
            "exposure= is one file, which cannot serve several sources. Read each with read_table, "
            "and give the results to Populations."
        )
    is_named_by_sex = _names_have_the_sexes(catalogue, by)
    is_split_by_sex = any(map(is_sex, by)) and not is_named_by_sex
    plans: dict[Key, _Plan] = {}
    for source_key in catalogue.origins:
        labels = source_key
        sexes: Sequence[str | None] = SEXES if is_split_by_sex else [settings.options.sex]
        if is_named_by_sex:
            parts = list(zip(by, source_key, strict=True))
            labels = tuple(text for heading, text in parts if not is_sex(heading))
            sexes = [sex_of(text) for heading, text in parts if is_sex(heading)]
        for sex in sexes:
            key = key_with_sex(labels, sex, by)
            if key in plans:
                raise DataError(f"Two of the sources are for {', '.join(key)}. Leave one out.")
            plans[key] = _Plan(source_key, ", ".join(labels) or None, sex)

    members = []
    open_source: dict[Key, Source] = {}  # one at a time, to spare memory
    for key in selection.chosen(list(plans)):
        source_key, name, sex = plans[key]
        with naming_the_member(key):
            if source_key not in open_source:
                open_source = {source_key: settings.opened(catalogue.origins[source_key])}
            contents = open_source[source_key].contents(sex)
            assembled = assemble(contents.blocks, contents.exposures, contents.options)
            if is_split_by_sex:
                check_sexes_apart(assembled)
        members.append(Member(key, name, assembled, catalogue.notes))
    return members
