"""Excess deaths, by year and by age."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from bayesmort.display.plots import canvas


def plot_excess(
    by_year: xr.Dataset, by_age: xr.Dataset, title: str, warning: str | None, target: canvas.Panels
) -> canvas.AxesOrFigure:
    """Draw two panels. Both arguments hold an `estimate`, a `lower` and an `upper` bound.

    `by_year` counts deaths. `by_age` is over (age, year), in shares of the expected deaths.
    """
    axes = canvas.panels(target, 2, 2, (5.2, 4))
    _draw_totals(axes[0], by_year)
    _draw_shares(axes[1], 100 * by_age)
    for ax in axes:
        ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    return canvas.finish(target, axes, title, warning)


def _draw_totals(ax: Axes, deaths: xr.Dataset) -> None:
    years = deaths["year"].values
    step = (years[1:] - years[:-1]).min() if len(years) > 1 else 1
    ax.bar(years, deaths["estimate"], 0.6 * step, color=canvas.SKY)
    ax.vlines(years, deaths["lower"], deaths["upper"], color="black", linewidth=1.5)
    ax.set(
        ylabel="Deaths observed less expected", xlim=(years[0] - 0.9 * step, years[-1] + 0.9 * step)
    )
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    canvas.label_x_axis(ax, "year")


def _draw_shares(ax: Axes, percentages: xr.Dataset) -> None:
    ages = percentages["age"].values
    for series, year in enumerate(percentages["year"].values):
        of_year = percentages.sel(year=year)
        shade = canvas.colour(series)
        canvas.add_band(
            ax, ages, of_year["lower"], of_year["upper"], shade, canvas.FUZZY_BAND_OPACITY
        )
        ax.plot(ages, of_year["estimate"], label=str(year), **canvas.curve_style(series, len(ages)))
    ax.set_ylabel("Excess (% of the expected deaths)")
    canvas.label_x_axis(ax, "age")
    canvas.add_legend(ax)
