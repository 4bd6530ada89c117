"""From one or two blocks to a population's deaths and exposures, or to its rates alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from bayesmort.data.labels import listing
from bayesmort.data.reading.alignment import aligned
from bayesmort.data.reading.grid import Grid, to_grid
from bayesmort.data.reading.margins import without_margins
from bayesmort.data.reading.numerals import with_numbers
from bayesmort.data.reading.options import BASES, Options, option
from bayesmort.data.reading.populations import exposure_from
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.sections import sections_of
from bayesmort.data.reading.sexes import rows_of_sex
from bayesmort.data.reading.shapes import Table, table_of
from bayesmort.data.reading.sheet import Block, text_of
from bayesmort.data.reading.units import central_rates, in_units, with_percent_in_heading
from bayesmort.errors import DataError


class Assembled(NamedTuple):
    grid: Grid  # of deaths and exposure, or of rates
    sex: str | None
    accounts: tuple[str, ...]


def assemble(blocks: Sequence[Block], options: Options) -> Assembled:
    source = " and ".join(dict.fromkeys(block.place.source for block in blocks))
    _check_names(blocks, options, source)
    wanted = ["all"] if len(blocks) == 1 else ["top", "base"]
    blocks = [s for b, p in zip(blocks, wanted, strict=True) for s in sections_of(b, options, p)]
    parts = ["all"] if len(blocks) == 1 else ["top", "base"]
    tables = [table_of(block, options, part) for block, part in zip(blocks, parts, strict=True)]
    tables = [with_percent_in_heading(table) for table in tables]
    _check_measures(tables, blocks[0], options)
    chosen, sex = [], options.sex
    for table in tables:
        rows = with_numbers(table.rows, list(table.headings), options)
        by_sex, sex = rows_of_sex(rows, table.sex, replace(options, sex=sex))
        chosen.append([without_margins(each, list(table.headings)) for each in by_sex])

    def population(rows: Sequence[Sequence[Rows]], sex: str | None) -> Grid:
        grids = [
            reduce(add, [_grid(table, part, measure, sex, options) for part in parts])
            for table, parts in zip(tables, rows, strict=True)
            for measure in table.headings
        ]
        return _completed(reduce(partial(aligned, source=source), grids))

    add = partial(_added, source=source)
    if all(len(rows) == 2 for rows in chosen):  # rates must become deaths before they are added
        women, men = ([[rows[at]] for rows in chosen] for at in range(2))
        grid = add(population(women, "female"), population(men, "male"))
    else:
        grid = population(chosen, sex)
    grid = grid._replace(notes=tuple(dict.fromkeys([*grid.notes, *_doubts(grid)])))
    return Assembled(grid, sex, tuple(table.account for table in tables))


def _check_names(blocks: Sequence[Block], options: Options, source: str) -> None:
    headings = dict.fromkeys(text_of(cell) for block in blocks for cell in block.header)
    known = {heading.lower() for heading in headings}
    for name in (*options.columns.values(), *options.where):
        if text_of(name).lower() not in known:
            raise DataError(f"{source}: there is no column '{name}' in: {listing(headings, 12)}.")


def _check_measures(tables: Sequence[Table], first: Block, options: Options) -> None:
    """Refuse tables that lack a half, and options that would have no effect."""
    place, own = first.place, tables[0].headings
    measures = {measure for table in tables for measure in table.headings}
    rates, bases = measures & {"rates", "probabilities"}, measures & set(BASES)
    if own.keys() <= bases:
        raise place.error(
            f"it has the {next(iter(own))} but no column 'deaths'. Name one with "
            f"{option('columns')}, or read the deaths and give this with {option('exposure')}"
        )
    if measures == {"deaths"} and own["deaths"] and options.holds != "deaths":
        raise place.error(
            f"there is no column 'exposure' in: {listing(map(text_of, first.header), 12)}. Name "
            f"it with {option('columns')}, or give its file with {option('exposure')}"
        )
    if options.holds and options.holds not in measures:
        raise place.error(f"it has no column of {options.holds}: name one with {option('columns')}")
    if options.per is not None and not rates:
        raise place.error(f"{option('per')} is for rates, but {' and '.join(own)} were read")
    if options.population and not bases:
        raise place.error(f"{option('population')} needs populations: give {option('exposure')}")


def _grid(table: Table, rows: Rows, measure: str, sex: str | None, options: Options) -> Grid:
    heading = table.headings[measure]
    if measure in ("rates", "probabilities"):
        return central_rates(to_grid(rows, [measure]), measure, table, sex, options)
    rows = in_units(rows, measure, table)
    if measure != "deaths":
        return exposure_from(rows, measure, f"{table.title} {heading}", options)
    grid = to_grid(rows, [measure])
    deaths = grid.values[measure]
    if not (heading or options.holds) and ((deaths > 0) & (deaths < 1)).mean() > 0.5:
        raise rows.place.error(f"these look like rates, not deaths. Say which: {option('holds')}")
    return grid


def _completed(grid: Grid) -> Grid:
    """Any two of deaths, exposure and rates give the third."""
    values = dict(grid.values)
    if values.keys() in ({"rates"}, {"deaths", "exposure"}):
        return grid
    rates = values.pop("rates", None)
    if rates is None:
        values["exposure"] = np.full(values["deaths"].shape, np.nan)
        note = f"There are no exposures, which a fit needs: give them with {option('exposure')}."
    elif "exposure" in values:
        values["deaths"] = rates * values["exposure"]
        note = "The deaths are the rates times the exposures."
    else:
        values["exposure"] = values["deaths"] / np.where(rates > 0, rates, np.nan)
        note = "The exposures are the deaths over the rates, and unknown where a rate is 0."
    return grid._replace(values=values, notes=(*grid.notes, note))


def _doubts(grid: Grid) -> list[str]:
    if "deaths" not in grid.values:
        return []
    young = np.array(grid.ages.starts) < 90
    deaths, exposure = (grid.values[name][young] for name in ("deaths", "exposure"))
    if 4 * (deaths > exposure).sum() <= (exposure > 0).sum():
        return []
    return ["Many cells have more deaths than exposure. Are the two swapped, or in other units?"]


def _added(women: Grid, men: Grid, source: str) -> Grid:
    if "rates" in women.values:
        raise DataError(
            f"{source}: rates of men and women cannot be added up without their exposures. "
            f"Choose one sex with {option('sex')}."
        )
    if (women.ages, women.periods) != (men.ages, men.periods):
        raise DataError(f"{source}: men and women cover different ages or years.")
    sums = {name: values + men.values[name] for name, values in women.values.items()}
    return women._replace(values=sums, notes=women.notes + men.notes)
