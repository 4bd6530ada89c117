"""From the blocks of one or two files to a population's deaths and exposures, or to its rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from bayesmort.data.labels import YEARS, listing
from bayesmort.data.reading.alignment import aligned
from bayesmort.data.reading.captions import Part
from bayesmort.data.reading.contents import tables_in
from bayesmort.data.reading.grid import Grid, to_grid
from bayesmort.data.reading.layout import SAMPLE
from bayesmort.data.reading.lengths import Measured, doubts_about_length, over_equal_lengths
from bayesmort.data.reading.margins import without_margins
from bayesmort.data.reading.marks import with_marks_applied
from bayesmort.data.reading.numerals import with_numbers
from bayesmort.data.reading.options import BASES, KEYS, TOPS, Options, option
from bayesmort.data.reading.plausibility import doubts
from bayesmort.data.reading.populations import exposure_from
from bayesmort.data.reading.publishers import counts_in_thousands
from bayesmort.data.reading.rows import Rows, distinct
from bayesmort.data.reading.sexes import Sexes, sexes_of
from bayesmort.data.reading.sheet import Block, column_number, text_of
from bayesmort.data.reading.tables import CAPTION, Table, joined
from bayesmort.data.reading.units import central_rates, in_units, with_percent_in_heading
from bayesmort.errors import DataError


class Assembled(NamedTuple):
    grid: Grid  # of deaths and exposure, or of rates
    sex: str | None
    tables: list[Table]
    doubts: list[str]  # what no population shows


def assemble(blocks: Sequence[Block], exposures: Sequence[Block], options: Options) -> Assembled:
    """`exposures` are the blocks of a second file or sheet, if there is one."""
    source = " and ".join(dict.fromkeys(block.place.source for block in (*blocks, *exposures)))
    _check_names([*blocks, *exposures], options, source)
    sources: dict[Part, Sequence[Block]] = {"all": blocks}
    if exposures:
        sources = {"top": blocks, "base": exposures}
    tables, sexes, sex = [], [], options.sex
    for part, own_blocks in sources.items():
        for table in _tables(own_blocks, replace(options, sex=sex), part):
            tables.append(table)
            sexes.append(sexes_of(table, replace(options, sex=sex)))
            sex = sexes[-1].sex
    _check_measures(tables, options)
    rows = [
        _cells(table, its_sexes, options) for table, its_sexes in zip(tables, sexes, strict=True)
    ]

    def population(rows: Sequence[Sequence[Rows]], sex: str | None) -> tuple[Grid, list[str]]:
        measured = [
            Measured(
                measure, table, reduce(add, [_grid(table, r, measure, sex, options) for r in own])
            )
            for table, own in zip(tables, rows, strict=True)
            for measure in table.headings
        ]
        measured = over_equal_lengths(
            sorted(measured, key=lambda each: each.measure in BASES), options
        )
        grid = _completed(reduce(partial(aligned, source=source), [m.grid for m in measured]))
        return grid, doubts_about_length(grid, measured, options)

    add = partial(_added, source=source)
    if all(len(own) == 2 for own in rows):  # rates must become deaths before they are added
        women, doubtful = population([own[:1] for own in rows], "female")
        men, _ = population([own[1:] for own in rows], "male")
        grid = add(women, men)
    else:
        grid, doubtful = population(rows, sex)
    doubtful += doubts(grid)
    notes = [*grid.notes, *doubtful]
    if never_met := options.labels.never_met():
        notes.append(f"These labels were explained, but were not found: {listing(never_met)}.")
    return Assembled(grid._replace(notes=tuple(dict.fromkeys(notes))), sex, tables, doubtful)


def _tables(blocks: Sequence[Block], options: Options, part: Part) -> Iterator[Table]:
    # A heading that both files have, like `Value`, is named once for each.
    unwanted = {"all": (), "top": BASES, "base": TOPS}[part]
    columns = {role: name for role, name in options.columns.items() if role not in unwanted}
    tables = tables_in(blocks, replace(options, columns=columns), part)
    for table in joined(with_marks_applied(table, options) for table in tables):
        if table.rows.table.empty:
            raise table.rows.place.error(
                f"no rows of data are left. {' '.join(table.rows.notes)}"[:-1]
            )
        yield with_percent_in_heading(table)


def _cells(table: Table, sexes: Sexes, options: Options) -> list[Rows]:
    """For each sex that is to be added up, its cells with their numbers and ages."""
    measures = list(table.headings)
    in_thousands = counts_in_thousands(table) or options.thousands not in (None, "neither")
    if in_thousands and table.rows.place.separator == ",":  # so 101.000 is 101, and no million
        options = replace(options, decimal=options.decimal or ".")
    rows = with_numbers(sexes.rows, measures, options)
    return [without_margins(each, measures) for each in sexes.split(rows)]


def _check_names(blocks: Sequence[Block], options: Options, source: str) -> None:
    names = dict.fromkeys(name for block in blocks for name in block.names)
    widest = max(len(block.header) for block in blocks)
    known = {*map(str.lower, names), *map(column_number, range(widest))}
    absent = [name for name in options.where if text_of(name).lower() not in {*known, CAPTION}]
    absent += [
        name
        for role, name in options.columns.items()
        if text_of(name).lower() not in known
        and (role in KEYS or not any(_has_text(block, text_of(name)) for block in blocks))
    ]
    if absent:
        raise DataError(f"{source}: there is no column '{absent[0]}' in: {listing(names, 12)}.")


def _has_text(block: Block, text: str) -> bool:
    """Whether a measure has this name beside the labels of a wide table, or in a caption or row."""
    for stack in block.header:
        beside_its_year = YEARS.sub("", " ".join(stack)).strip(" _.,-:")
        if text.lower() in (" ".join(beside_its_year.lower().split()), *map(str.lower, stack)):
            return True
    cells = (cell for at in block.body.columns[:SAMPLE] for cell in distinct(block.body[at]))
    return text.lower() in map(str.lower, chain(block.title.splitlines(), cells))


def _check_measures(tables: Sequence[Table], options: Options) -> None:
    """Refuse tables that lack a half, and options that would have no effect."""
    first = tables[0]
    place, names = first.rows.place, listing(first.names, 12)
    measures = {measure for table in tables for measure in table.headings}
    rates, bases = measures & {"rates", "probabilities"}, measures & set(BASES)
    if measures == bases or sum(map(len, (table.headings for table in tables))) > len(measures):
        raise place.error(
            f"it has the {next(iter(first.headings))} but no column 'deaths'. Name one with "
            f"{option('columns')}, or read the deaths and give this with {option('exposure')}"
            + f". If the numbers are deaths, say so with {option('holds')}"
            * (not first.named)
        )
    if measures == {"deaths"} == first.named and first.shape == "long" and not options.holds:
        raise place.error(
            f"there is no column 'exposure' in: {names}. Name it with {option('columns')}, or "
            f"give its file with {option('exposure')}"
        )
    if options.holds and options.holds not in measures:
        raise place.error(f"it has no column of {options.holds}: name one with {option('columns')}")
    if options.per is not None and not rates:
        raise place.error(
            f"{option('per')} is for rates, but {' and '.join(first.headings)} were read"
        )
    if options.population and not bases:
        raise place.error(f"{option('population')} needs populations: give {option('exposure')}")
    if options.thousands not in (None, "neither") and measures <= rates:
        raise place.error(f"{option('thousands')} is for counts. For rates, give {option('per')}")


def _grid(table: Table, rows: Rows, measure: str, sex: str | None, options: Options) -> Grid:
    if measure in ("rates", "probabilities"):
        return central_rates(to_grid(rows, [measure], options), measure, table, sex, options)
    rows = in_units(rows, measure, table, options)
    if measure != "deaths":
        return exposure_from(rows, measure, table, options)
    grid = to_grid(rows, [measure], options)
    deaths = grid.values[measure]
    is_stated = measure in table.named or options.holds or options.thousands
    if not is_stated and ((deaths > 0) & (deaths < 1)).mean() > 0.5:
        raise rows.place.error(
            f"these look like rates, not deaths. If they are, give {option('holds', 'rates')}. If "
            f"they are thousands of deaths, give {option('thousands', 'deaths')}. If they are "
            f"plain deaths, give {option('holds', 'deaths')}"
        )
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
