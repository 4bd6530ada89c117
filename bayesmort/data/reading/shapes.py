"""From a block, long or wide, to long rows with the standard names."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmort.data.labels import is_total, listing
from bayesmort.data.reading.body import check_lengths, matching, with_full_labels, without_notes
from bayesmort.data.reading.columns import find_columns, measure_named, sex_named
from bayesmort.data.reading.header import Layout, layout_of, no_header
from bayesmort.data.reading.options import BASES, Options, option
from bayesmort.data.reading.rows import Rows, is_numeral
from bayesmort.data.reading.sheet import Block, text_of

# The measures that are read together, the best first.
_CHOICES = (
    *((top, base) for top in ("deaths", "rates") for base in ("exposure", "population")),
    ("deaths", "rates"),
    ("probabilities", "exposure"),
    ("probabilities", "population"),
    *((measure,) for measure in ("rates", "probabilities", "deaths", "exposure", "population")),
)
_BASES = tuple((base,) for base in BASES)
_TOPS = (("deaths",), ("rates",), ("probabilities",))

Columns = dict[tuple[str, str], list[int]]


class Table(NamedTuple):
    rows: Rows
    headings: dict[str, str]  # by measure. It is empty where the measure has no column of its own.
    title: str
    sex: str | None  # that the title names
    account: str  # of what was understood


def table_of(block: Block, options: Options, part: str = "all") -> Table:
    """`part` is `all`, or of two tables `top` (deaths or rates) or `base` (exposure)."""
    layout = layout_of(block.header, options)
    if layout is None:
        raise no_header(block.header, block.place, options)
    found = find_columns(block.header, options)
    values = {} if layout.across else _value_columns(block, found, options, part)
    keys = layout.keys | ({"sex": found["sex", ""][0]} if ("sex", "") in found else {})
    for role, sex in [*((key, "") for key in keys), *values]:
        if len(found.get((role, sex), [])) > 1:
            twins = listing(block.header[at] for at in found[role, sex])
            raise block.place.error(
                f"more than one column could be '{role}': {twins}. Name one with "
                f"{option('columns')}"
            )
    positions = [*layout.spread, *values.values()]
    skipped: list[str] = []
    if block.place.separator or block.place.form == "an Excel sheet":
        block, skipped = without_notes(block, layout, positions)
    check_lengths(block, layout)
    block, notes = with_full_labels(block, keys)
    block = matching(block, options)
    if block.body.empty:
        raise block.place.error("there are no rows of data")

    unused = [at for at in block.body if at not in {*keys.values(), *positions}]
    others = block.body[unused].set_axis([text_of(block.header[at]) for at in unused], axis=1)
    names = {at: f"'{text_of(cell)}'" for at, cell in enumerate(block.header)}
    used = [f"{role} from {names[at]}" for role, at in keys.items() if names[at] != "''"]
    if layout.across:
        table, headings = _melted(block, layout, keys, unused), {"value": ""}
        used.insert(0, f"{layout.across}s across {len(layout.spread)} columns")
    else:
        table = _stacked(block, keys, values)
        headings = {role: text_of(block.header[at]) for (role, _), at in values.items()}
        used += [f"{sex} {role} from {names[at]}".strip() for (role, sex), at in values.items()]
    if "value" in headings:
        measure = _measure(block, options, part)
        table, headings = table.rename(columns={"value": measure}), {measure: ""}
        used = [each.replace("value from", f"{measure} from") for each in used]
        used += [f"the numbers are {measure}"] * bool(layout.across)
    skipped += [f"the column {names[at]}" for at in unused if names[at] != "''"]
    skipped[:0] = ["text above the table"] * bool(block.title)
    shape = "wide" if layout.across else "long"
    account = f"{block.place.source}: {block.place.form}, a {shape} table\n    {', '.join(used)}"
    if skipped:
        account += f"\n    not used: {listing(skipped, 10)}"
    rows = Rows(table, block.place, others, (*block.place.notes, *notes))
    sheet = block.place.name if block.place.unit == "row" else ""
    return Table(rows, headings, block.title, sex_named(block.title) or sex_named(sheet), account)


def _value_columns(
    block: Block, found: Columns, options: Options, part: str
) -> dict[tuple[str, str], int]:
    """The columns of numbers to read, by role and sex. Measures that were named come first."""
    choices = {"all": _CHOICES, "top": _TOPS, "base": _BASES}[part]
    roles = {role for role, _ in found}
    wanted = {*options.columns, options.holds} & roles & {role for c in choices for role in c}
    possible = [choice for choice in (*choices, ("value",)) if roles >= set(choice)]
    if not possible:
        absent = "'exposure' or 'population'" if part == "base" else "'deaths' or 'rates'"
        raise block.place.error(
            f"there is no column {absent}. "
            f"It has: {listing(map(text_of, block.header), 12)}. Name one with {option('columns')}"
        )
    choice = max(possible, key=lambda choice: len(wanted & set(choice)))
    plain = all((role, "") in found for role in choice)
    return {
        (role, sex): each[0]
        for (role, sex), each in found.items()
        if role in choice
        and (not sex if plain and (("sex", "") in found or len(choice) > 1) else True)
    }


def _stacked(
    block: Block, keys: dict[str, int], values: dict[tuple[str, str], int]
) -> pd.DataFrame:
    """Columns for each sex become rows for each sex."""
    sexes = list(dict.fromkeys(sex for _, sex in values))
    roles = dict.fromkeys(role for role, _ in values)
    complete = [sex for sex in sexes if all((role, sex) in values for role in roles)]
    if sexes != [""] and ("sex" in keys or not complete):
        names = listing(block.header[at] for at in values.values())
        raise block.place.error(
            f"it is not clear which sex these columns are for: {names}. "
            f"Name those to read with {option('columns')}"
        )
    parts = []
    for sex in complete:
        columns = keys | {role: values[role, sex] for role in roles}
        part = block.body[list(columns.values())].set_axis(list(columns), axis=1)
        parts.append(part if sexes == [""] else part.assign(sex=sex or "total"))
    return pd.concat(parts)


def _melted(block: Block, layout: Layout, keys: dict[str, int], unused: list[int]) -> pd.DataFrame:
    totals = [at for at in unused if at > layout.spread[0] and is_total(text_of(block.header[at]))]
    for at in unused:
        suspect = at > layout.spread[0] and (at < layout.spread[-1] or not block.header[at])
        if suspect and at not in totals and block.body[at].iloc[:50].map(is_numeral).any():
            raise block.place.error(
                f"column {at + 1} has numbers, but its heading '{text_of(block.header[at])}' "
                f"is no {layout.across}"
            )
    spread = [*layout.spread, *totals]
    labels = np.array([block.header[at] for at in spread], dtype=object)
    repeated = np.repeat(np.arange(len(block.body)), len(spread))
    table = block.body[list(keys.values())].set_axis(list(keys), axis=1).iloc[repeated]
    cells = block.body[spread].to_numpy(object).ravel()
    return table.assign(**{str(layout.across): np.tile(labels, len(block.body)), "value": cells})


def _measure(block: Block, options: Options, part: str) -> str:
    """What the numbers of a table are, where no column's name tells."""
    lines = [*block.title.splitlines(), text_of(block.header[0]), block.place.name]
    said = next(filter(None, map(measure_named, lines)), None)
    if part == "base":
        if said in ("deaths", "rates", "probabilities") and said == measure_named(lines[-1]):
            raise block.place.error(f"this was given as the exposure, but it has {said}")
        return "population" if said == "population" or options.population else "exposure"
    measure = options.holds or said or ("deaths" if part == "top" else None)
    if measure is None:
        raise block.place.error(
            f"nothing says what its numbers are. Say so with {option('holds')} "
            "(deaths, rates or probabilities), and give any exposures with "
            f"{option('exposure')}"
        )
    return measure
