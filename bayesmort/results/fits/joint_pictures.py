"""The pictures of a joint fit: what each shows, worked out for `display.plots` to draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmort.data.populations import members_of
from bayesmort.display.plots.canvas import GREY, Panel, add_title
from bayesmort.results.fits.contents.joint import JointContents
from bayesmort.results.fits.pictures import plot_cell_residuals
from bayesmort.results.lifetable.law_fit import year_position
from bayesmort.results.quantity.pictures import plot_fan


def plot_departures(
    fit: JointContents, level: float, year: int | None, names: Sequence[Any] | None, target: Panel
) -> Axes:
    """Draw some members' relative rates by age, in one year."""
    years = fit.data.years
    year = years[-1] if year is None else years[year_position(year, years)]
    rates = fit.relative_rates(year).sel(year=year)
    if names is not None:
        members = members_of(fit.given_data)
        chosen = members.listed(names)
        rates = rates.sel(population=[members.labels[members.position(name)] for name in chosen])
    ax = plot_fan(rates, level, None, target)
    ax.axhline(1, color=GREY, lw=0.8)
    add_title(ax, fit.title)
    return ax


def plot_residuals(fit: JointContents, name: Any, by: str | None, target: Panel) -> Axes:
    """Draw one member's residuals, or without a `name` what all the members' have in common."""
    residuals = fit.residuals
    if name is None:
        count = residuals.count("population")
        combined = residuals.sum("population") / np.sqrt(count.where(count > 0))
        return plot_cell_residuals(fit, combined, fit.title, by, target)
    of_member = residuals.isel(population=members_of(fit.given_data).position(name))
    title = f"{fit.title}: {of_member['population'].item()}"
    return plot_cell_residuals(fit, of_member, title, by, target)
