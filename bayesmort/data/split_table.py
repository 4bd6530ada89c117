"""The members of `Populations` that one source holds, each read as `read_table` would read it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from bayesmort.data.labels import listing
from bayesmort.data.reading.assembly import Assembled, assemble, source_of
from bayesmort.data.reading.columns.contents import Section
from bayesmort.data.reading.division import Division, Key, sexes_in
from bayesmort.data.reading.roles import Part
from bayesmort.data.reading.sheet import Block
from bayesmort.data.selection import Selection
from bayesmort.data.source import Source
from bayesmort.errors import DataError

SEXES = ("male", "female")  # in the order of the members


class Member(NamedTuple):
    """One population as it was read."""

    key: Key
    name: str | None  # for its own data
    assembled: Assembled
    notes: Sequence[str] = ()  # besides the reader's


class _Address(NamedTuple):
    """What picks a member out of its table."""

    labels: Key  # in the columns that are not the sex
    sex: str | None


def is_sex(heading: str) -> bool:
    """Whether a name in `by` stands for the sexes, wherever the table has them."""
    return heading.lower() == "sex"


def key_with_sex(labels: Key, sex: str | None, by: Sequence[str]) -> Key:
    """A member's name, with the sex where `by` has it."""
    remaining = iter(labels)
    return tuple(str(sex) if is_sex(heading) else next(remaining) for heading in by)


def members_in_table(
    source: Source, by: Sequence[str], sex: str | None, selection: Selection
) -> list[Member]:
    """Split a table by its columns, by its sexes, or by both."""
    columns = [heading for heading in by if not is_sex(heading)]
    is_by_sex = len(columns) < len(by)
    contents_by_sex = {each: source.contents(each) for each in (SEXES if is_by_sex else [sex])}
    division = Division(columns)
    sections_by_labels = defaultdict(list)
    sexes_by_labels: dict[Key, set[str | None]] = defaultdict(set)
    for blocks, exposures, options, _ in contents_by_sex.values():
        for labels, section in division.groups(blocks, exposures, options):
            sections_by_labels[labels].append(section)
            sexes_by_labels[labels] |= sexes_in(section, options)

    addresses: dict[Key, _Address] = {}
    for labels, sexes in sexes_by_labels.items():
        # Rows of neither sex are tried as each, so that the reader says what is wrong with them.
        present = [each for each in contents_by_sex if each in sexes] or list(contents_by_sex)
        addresses |= {key_with_sex(labels, each, by): _Address(labels, each) for each in present}
    keys = selection.chosen(list(addresses))
    kept_labels = [addresses[key].labels for key in keys]
    _check_blanks({labels: sections_by_labels[labels] for labels in kept_labels}, columns)
    _check_parts(sections_by_labels, kept_labels)

    members = []
    for key in keys:
        labels, its_sex = addresses[key]
        blocks, exposures, options, name = contents_by_sex[its_sex]
        notes = division.notes_on(labels)
        with naming_the_member(key, notes):
            assembled = assemble(blocks, exposures, options, partial(division.sections_of, labels))
        if is_by_sex:
            check_sexes_apart(assembled)
        members.append(Member(key, ", ".join(labels) or name, assembled, notes))
    return members


@contextmanager
def naming_the_member(key: Key, notes: Sequence[str] = ()) -> Iterator[None]:
    """Say in a DataError which population it is of, with any notes that may explain it."""
    try:
        yield
    except DataError as cause:
        message = f"Cannot read the population {', '.join(key)}: {cause}"
        raise DataError(" ".join([message, *notes])) from None


def check_sexes_apart(assembled: Assembled) -> None:
    """Refuse numbers that would be read once as men's and again as women's."""
    for table in assembled.tables:
        if table.sexless_measures:
            raise table.rows.place.error(
                "it cannot be split by sex, as no column, heading, sheet or caption tells the sex "
                f"of its {' and '.join(sorted(table.sexless_measures))}. Its columns are: "
                f"{listing(table.column_names, 12)}. If one has the sexes, name it like "
                "columns={'sex': 'group'}"
            )


def _check_blanks(sections_by_labels: dict[Key, list[Section]], columns: Sequence[str]) -> None:
    """Refuse rows that belong to no population."""
    for labels, sections in sections_by_labels.items():
        if "" in labels:
            block = sections[0].labelled.block
            raise block.place.error(
                f"its '{columns[labels.index('')]}' is blank, so the row is of no population. "
                "Fill in the name, or leave such rows out with drop=['']",
                block.body.index[0],
            )


def _check_parts(sections_by_labels: dict[Key, list[Section]], kept_labels: Sequence[Key]) -> None:
    """Refuse populations that have deaths and no exposures, or the reverse."""
    blocks_by_part: dict[Part, list[Block]] = defaultdict(list)
    for sections in sections_by_labels.values():
        for labelled, part in sections:
            blocks_by_part[part].append(labelled.block)
    faults = []
    all_absent = []
    for part, blocks in blocks_by_part.items():
        absent = [
            labels
            for labels in dict.fromkeys(kept_labels)
            if all(section.part != part for section in sections_by_labels[labels])
        ]
        if absent:
            faults.append(f"{source_of(blocks)} lacks {listing(map(', '.join, absent))}")
            all_absent += absent
    if faults:
        raise DataError(
            f"The deaths and the exposures are of different populations: {', and '.join(faults)}. "
            f"Leave those out, like drop={[', '.join(all_absent[0])]!r}. If one has two names, say "
            "so with labels={'one name': 'the other'}."
        )
