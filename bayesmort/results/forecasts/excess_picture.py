"""The picture of excess deaths: what it shows, worked out for `display.plots` to draw."""

from bayesmort.display.html.tables import evenly_spaced
from bayesmort.display.labels import percent
from bayesmort.display.plots import excess as plots
from bayesmort.display.plots.canvas import AxesOrFigure, Panels
from bayesmort.results.forecasts.excess import Excess
from bayesmort.results.quantity.intervals import interval

_MOST_YEARS = 4  # in the panel by age


def plot_excess(excess: Excess, level: float, title: str, target: Panels) -> AxesOrFigure:
    """Draw each year's total, and for a few years the excess by age as a share."""
    by_year = excess.sample(by_age=False, cumulative=False, relative=False)
    by_age = excess.sample(by_age=True, cumulative=False, relative=True)
    shown_years = evenly_spaced(excess.deaths["year"].values, _MOST_YEARS)
    return plots.plot_excess(
        interval(by_year, level),
        interval(by_age, level).sel(year=shown_years),
        f"{title}: medians and {percent(level)} intervals",
        by_year.warning,
        target,
    )
