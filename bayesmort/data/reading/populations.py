"""Populations as exposures."""

import re

import numpy as np

from bayesmort.data.reading.columns import says_january
from bayesmort.data.reading.grid import Grid, to_grid
from bayesmort.data.reading.options import Options, option
from bayesmort.data.reading.rows import Rows, each
from bayesmort.data.reading.sheet import text_of

_BORDER_CHANGE = re.compile(r"\d{4}[-+]")


def exposure_from(rows: Rows, measure: str, said: str, options: Options) -> Grid:
    """The grid of person-years. `said` is the table's title and the column's heading."""
    grid = _person_years(rows, measure, said, options)
    known = np.flatnonzero(~np.isnan(grid.values["exposure"]).all(axis=1))
    if measure != "population" or not known.size:
        return grid
    stop = known[-1] + 1  # offices count deaths to higher ages than they estimate populations
    exposure = grid.values["exposure"][:stop]
    return grid._replace(ages=grid.ages.take(0, stop), values={"exposure": exposure})


def _person_years(rows: Rows, measure: str, said: str, options: Options) -> Grid:
    if options.population == "january":
        return _between_januaries(rows, measure)
    if measure == "population" and options.population is None and says_january(said):
        raise rows.place.error(
            "these are populations on 1 January, not exposures. To average each with the next, "
            f"give {option('population', 'january')}"
        )
    grid = to_grid(rows, [measure])
    counts, notes = grid.values[measure], grid.notes
    if options.population == "mid-year":
        counts = counts * grid.periods.lengths
    elif measure == "population":
        if grid.periods.step > 1:
            raise rows.place.error(
                f"its periods last {grid.periods.step} years, so a population is not their "
                f"exposure. If it is an average, give {option('population', 'mid-year')}. If it "
                f"is a sum over the years, name it as the exposure with {option('columns')}"
            )
        notes += (
            "The population was taken as the exposure, which is right for mid-year counts. "
            f"For counts on 1 January, give {option('population', 'january')}.",
        )
    return grid._replace(values={"exposure": counts}, notes=notes)


def _between_januaries(rows: Rows, measure: str) -> Grid:
    """Where borders changed, HMD gives `2001-` to end the year before, and `2001+` to begin."""

    def without(sign: str) -> Grid:
        years = rows.table["year"]
        kept = rows.keep(~each(years, lambda y: bool(_BORDER_CHANGE.fullmatch(y)) and sign in y))
        plain = kept.table["year"].map(lambda year: text_of(year).rstrip("+-"))
        return to_grid(kept._replace(table=kept.table.assign(year=plain)), [measure])

    opening, closing = without("-"), without("+")
    periods = opening.periods
    if len(periods) < 2 or (opening.ages, periods) != (closing.ages, closing.periods):
        raise rows.place.error("an exposure needs the populations at both ends of its year")
    mean = (opening.values[measure][:, :-1] + closing.values[measure][:, 1:]) / 2
    kept = periods.take(0, len(periods) - 1)
    note = "Each exposure is from the mean of the populations on 1 January at its two ends."
    return Grid(opening.ages, kept, {"exposure": mean * kept.lengths}, (*opening.notes, note))
