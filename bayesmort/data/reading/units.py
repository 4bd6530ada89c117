"""Rates per 1,000 and death probabilities as central death rates, and thousands as units."""

import numpy as np
from pandas.api.types import is_numeric_dtype

from bayesmort.data.labels import listing
from bayesmort.data.reading.columns import measure_named, stated_multiple, stated_size
from bayesmort.data.reading.grid import Grid
from bayesmort.data.reading.options import BASES, Options, option
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.shapes import Table
from bayesmort.data.reading.sheet import TEXT, Place
from bayesmort.lifetable.intervals import death_probability

# From each age: a rate that few cells of a real population pass, even in a war or a famine,
# and that nearly all pass when they are per 1,000.
_CEILINGS = {0: 1.0, 1: 0.1, 5: 0.05, 15: 0.15, 60: 0.5, 80: 1.0, 95: 6.0}
_TOO_MANY = 0.25


def with_percent_in_heading(table: Table) -> Table:
    """Cells like 0.8% become 0.8 under a heading that says per cent."""
    for measure in table.headings.keys() & {"rates", "probabilities"}:
        cells = table.rows.table[measure]
        if is_numeric_dtype(cells):
            continue
        text = cells.astype(TEXT).fillna("").str.strip()
        marked = text.str.endswith("%")
        if marked.any() and not (text.str.contains("[0-9]") & ~marked).any():
            plain = table.rows.table.assign(**{measure: text.str.removesuffix("%").array})
            headings = table.headings | {measure: f"{table.headings[measure]} %"}
            table = table._replace(rows=table.rows._replace(table=plain), headings=headings)
    return table


def in_units(rows: Rows, measure: str, table: Table) -> Rows:
    """Counts that their heading, or their table's own title, gives in thousands."""
    heading = table.headings[measure]
    multiple = stated_multiple(heading)
    for line in () if multiple else filter(stated_multiple, table.title.splitlines()):
        if measure_named(line) not in ("deaths", *BASES):
            raise rows.place.error(
                f"it is not clear whether the {measure} are in units, given '{line[:80]}'. Say "
                "'(thousands)' only in the headings or titles that it holds for"
            )
        if (measure_named(line) == "deaths") == (measure == "deaths"):
            multiple = stated_multiple(line)
    if multiple is None:
        return rows
    scaled = rows.table.assign(**{measure: rows.table[measure].to_numpy() * multiple})
    note = f"The numbers of the {measure} were read as multiples of {multiple:,.0f}."
    return rows._replace(table=scaled).noting(note)


def central_rates(
    grid: Grid, measure: str, table: Table, sex: str | None, options: Options
) -> Grid:
    place = table.rows.place
    size = options.per or _size(table, measure)
    values, notes = grid.values[measure] / (size or 1), grid.notes
    if size and size != 1:
        notes += (f"The {measure} were read as per {size:,.0f}.",)
    grid = grid._replace(values={"rates": values}, notes=notes)
    if measure == "probabilities":
        grid = _from_probabilities(grid, sex, place)
    if options.per is None:
        _check_plausible(grid, measure, place)
    return grid


def _size(table: Table, measure: str) -> float | None:
    """What the heading, or else the title or the name, says that the numbers are per."""
    for text in (table.headings[measure], table.title, table.rows.place.name):
        sizes = stated_size(text)
        if text != table.headings[measure]:
            sizes -= {100}  # a title's per cent is more often about something else
        if len(sizes) > 1:
            raise table.rows.place.error(
                f"the {measure} may be per {' or '.join(f'{s:,.0f}' for s in sorted(sizes))}. "
                f"Say which with {option('per')}"
            )
        if sizes:
            return sizes.pop()
    return None


def _check_plausible(grid: Grid, measure: str, place: Place) -> None:
    rates, band = grid.values["rates"], np.searchsorted(list(_CEILINGS), grid.ages.starts, "right")
    high = rates > np.array(list(_CEILINGS.values()))[band - 1, None]
    if high.sum() > _TOO_MANY * (rates > 0).sum():
        age, year = np.argwhere(high)[0]
        raise place.error(
            f"these are too high for plain {measure}: the rate at age {grid.ages.labels[age]} in "
            f"{grid.periods.labels[year]} would be {rates[age, year]:.4g}. If they are per 1,000 "
            f"or 100,000, say so with {option('per')}. If they are plain, give 1"
        )


def _from_probabilities(grid: Grid, sex: str | None, place: Place) -> Grid:
    """Invert the life table's own rule by bisection, so that it gives these probabilities back."""
    q, ages, notes = grid.values["rates"], grid.ages, grid.notes
    if (q > 1).any():
        age, year = np.argwhere(q > 1)[0]
        raise place.error(
            f"the probability at age {ages.labels[age]} in {grid.periods.labels[year]} is "
            f"{q[age, year]:.6g}, above 1. If they are per 1,000 or 100,000, give {option('per')}"
        )
    notes += ("Death probabilities were turned into central rates by the life table's rule.",)
    if ages.is_open or not (q[-1] < 1).any():
        if len(ages) == 1:
            raise place.error("the probability of dying in a last age group gives no rate")
        notes += (f"Age {ages.labels[-1]} was left out: its probability gives no rate.",)
        q, ages = q[:-1], ages.take(0, len(ages) - 1)
    if (certain := (q == 1).any(axis=1)).any():
        labels = listing(np.array(ages.labels)[certain])
        notes += (f"Probabilities of 1 give no rate, and are missing at the ages {labels}.",)
    rates = np.empty(q.shape)
    for at, (start, width) in enumerate(zip(ages.starts, ages.widths, strict=True)):
        low, high = np.full(q.shape[1], -40.0), np.full(q.shape[1], 4.0)
        for _ in range(60):
            middle = (low + high) / 2
            below = death_probability(np.exp(middle), start, width, sex) < q[at]
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        rates[at] = np.exp(high)
    rates = np.select([q == 0, q < 1], [0, rates], np.nan)
    return Grid(ages, grid.periods, {"rates": rates}, notes)
