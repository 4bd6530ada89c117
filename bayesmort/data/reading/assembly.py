"""From the blocks of one or two files to a population's deaths and exposures, or to its rates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesmort.data.reading.cells.grid import Grid, to_grid
from bayesmort.data.reading.cells.margins import without_margins
from bayesmort.data.reading.cells.marks import with_marks_applied
from bayesmort.data.reading.cells.sexes import SexChoice, choose_sex
from bayesmort.data.reading.columns.completeness import check_measures, check_names
from bayesmort.data.reading.columns.contents import Section, sections_in, tables_in
from bayesmort.data.reading.measures.alignment import aligned
from bayesmort.data.reading.measures.lengths import (
    MeasureGrid,
    doubts_about_length,
    over_equal_lengths,
)
from bayesmort.data.reading.measures.plausibility import doubts_about
from bayesmort.data.reading.measures.populations import exposure_from
from bayesmort.data.reading.measures.publishers import is_published_in_thousands
from bayesmort.data.reading.measures.units import central_rates, in_units, with_percent_in_heading
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.roles import EXPOSURE_MEASURES, MORTALITY_MEASURES, RATE_MEASURES, Part
from bayesmort.data.reading.rows import Rows
from bayesmort.data.reading.sheet import Block
from bayesmort.data.reading.tables import Table, joined
from bayesmort.data.reading.values.numerals import with_numbers
from bayesmort.errors import DataError

SectionFinder: TypeAlias = Callable[[Sequence[Block], Options, Part], Iterable[Section]]


class Assembled(NamedTuple):
    """One population's data, and how they were read."""

    grid: Grid  # of deaths and exposure, or of rates
    sex: str | None
    tables: list[Table]  # that the grid was made from
    doubts: list[str]  # sentences to warn with, about what no population shows


class _TableCells(NamedTuple):
    """A table, and those of its rows that are cells, with their numbers and ages read."""

    table: Table
    rows_by_sex: list[Rows]  # of one sex, or of women and then men if they are to be added up


class _Population(NamedTuple):
    grid: Grid
    doubts: list[str]  # about the length of its periods


def assemble(
    blocks: Sequence[Block],
    exposures: Sequence[Block],
    options: Options,
    find_sections: SectionFinder = sections_in,
) -> Assembled:
    """Read one population from the blocks.

    `exposures` are the blocks of a second file or sheet, if there is one. Where the blocks hold
    several populations, `find_sections` gives the rows of one.
    """
    all_blocks = [*blocks, *exposures]
    source = source_of(all_blocks)
    check_names(all_blocks, options, source)

    tables = []
    sex_choices = []
    for part, part_blocks in blocks_by_part(blocks, exposures).items():
        part_options = options_for(part, options)
        sections = find_sections(part_blocks, part_options, part)
        for table in _tables(sections, part_options):
            sex_choice = choose_sex(table, options)
            tables.append(table)
            sex_choices.append(sex_choice)
            options = replace(options, sex=sex_choice.sex)  # the other tables must be of this sex
    check_measures(tables, options)

    cells_by_table = [
        _cells(table, sex_choice, options)
        for table, sex_choice in zip(tables, sex_choices, strict=True)
    ]
    if all(len(cells.rows_by_sex) == 2 for cells in cells_by_table):
        population = _women_and_men(cells_by_table, options, source)
    else:
        population = _population(cells_by_table, options, source)

    doubts = population.doubts + doubts_about(population.grid)
    notes = [*population.grid.notes, *doubts]
    grid = population.grid._replace(notes=tuple(dict.fromkeys(notes)))
    return Assembled(grid, options.sex, tables, doubts)


def source_of(blocks: Sequence[Block]) -> str:
    """How a message names the blocks' files and sheets."""
    return " and ".join(dict.fromkeys(block.place.source for block in blocks))


def blocks_by_part(
    blocks: Sequence[Block], exposures: Sequence[Block]
) -> dict[Part, Sequence[Block]]:
    """The blocks that are to give all the data, or else each half of them."""
    return {"mortality": blocks, "exposure": exposures} if exposures else {"all": blocks}


def options_for(part: Part, options: Options) -> Options:
    """The options less the other part's columns.

    A heading that both files have, like `Value`, is named once for each.
    """
    other_measures = {"all": (), "mortality": EXPOSURE_MEASURES, "exposure": MORTALITY_MEASURES}
    columns = {
        role: name for role, name in options.columns.items() if role not in other_measures[part]
    }
    return replace(options, columns=columns)


def _tables(sections: Iterable[Section], options: Options) -> Iterator[Table]:
    """The sections' tables, one for each set of measures."""
    tables = tables_in(sections, options)
    for table in joined(with_marks_applied(table, options) for table in tables):
        if table.rows.frame.empty:
            why = " ".join(table.rows.notes).removesuffix(".")
            raise table.rows.place.error(f"no rows of data are left. {why}")
        yield with_percent_in_heading(table)


def _cells(table: Table, sex_choice: SexChoice, options: Options) -> _TableCells:
    """Read a table's numbers and ages, and leave out its totals and its other sexes."""
    measures = list(table.headings)
    in_thousands = is_published_in_thousands(table) or options.states_thousands
    if in_thousands and table.rows.place.separator == ",":  # so 101.000 is 101, and no million
        options = replace(options, decimal=options.decimal or ".")
    rows = with_numbers(sex_choice.rows, measures, options)
    rows_by_sex = [without_margins(sex_rows, measures) for sex_rows in sex_choice.split(rows)]
    return _TableCells(table, rows_by_sex)


def _women_and_men(
    cells_by_table: Sequence[_TableCells], options: Options, source: str
) -> _Population:
    """Complete each sex by itself, since rates must become deaths before they are added up."""

    def one_sex(sex: str, position: int) -> _Population:
        its_cells = [
            _TableCells(cells.table, [cells.rows_by_sex[position]]) for cells in cells_by_table
        ]
        return _population(its_cells, replace(options, sex=sex), source)

    women = one_sex("female", 0)
    men = one_sex("male", 1)
    return _Population(_added(women.grid, men.grid, source), women.doubts)


def _population(
    cells_by_table: Sequence[_TableCells], options: Options, source: str
) -> _Population:
    """The measures of all the tables on one grid."""
    measure_grids = []
    for table, rows_by_sex in cells_by_table:
        for measure in table.headings:
            grids = [_grid(table, rows, measure, options) for rows in rows_by_sex]
            grid = grids[0] if len(grids) == 1 else _added(grids[0], grids[1], source)
            measure_grids.append(MeasureGrid(measure, table, grid))
    # Any exposure goes last.
    measure_grids.sort(key=lambda measure_grid: measure_grid.measure in EXPOSURE_MEASURES)
    measure_grids = over_equal_lengths(measure_grids, options)
    grid = measure_grids[0].grid
    for other in measure_grids[1:]:
        grid = aligned(grid, other.grid, source)
    grid = _completed(grid)
    return _Population(grid, doubts_about_length(grid, measure_grids, options))


def _grid(table: Table, rows: Rows, measure: str, options: Options) -> Grid:
    """One measure as plain deaths, as person-years or as central rates."""
    if measure in RATE_MEASURES:
        return central_rates(to_grid(rows, [measure], options), measure, table, options)
    rows = in_units(rows, measure, table, options)
    if measure != "deaths":
        return exposure_from(rows, measure, table, options)
    grid = to_grid(rows, [measure], options)
    deaths = grid.values[measure]
    is_stated = measure in table.headed_measures or options.holds or options.thousands
    are_mostly_fractions = ((deaths > 0) & (deaths < 1)).mean() > 0.5
    if are_mostly_fractions and not is_stated:
        raise rows.place.error(
            f"these look like rates, not deaths. If they are, give {option('holds', 'rates')}. If "
            f"they are thousands of deaths, give {option('thousands', 'deaths')}. If they are "
            f"plain deaths, give {option('holds', 'deaths')}"
        )
    return grid


def _completed(grid: Grid) -> Grid:
    """The grid as deaths and exposure, or as rates alone. Any two of these give the third."""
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
    return grid._replace(values=values).noting(note)


def _added(women: Grid, men: Grid, source: str) -> Grid:
    """The counts of both sexes together."""
    if "rates" in women.values:
        raise DataError(
            f"{source}: rates of men and women cannot be added up without their exposures. "
            f"Choose one sex with {option('sex')}."
        )
    if (women.ages, women.periods) != (men.ages, men.periods):
        raise DataError(f"{source}: men and women cover different ages or years.")
    sums = {measure: counts + men.values[measure] for measure, counts in women.values.items()}
    return women._replace(values=sums).noting(*men.notes)
