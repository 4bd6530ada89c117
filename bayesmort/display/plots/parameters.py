"""A fit's parameters by age, by year or by cohort."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayesmort.display.plots import canvas


class Estimate(NamedTuple):
    """A parameter's mean over one dimension, like `age`, and the bounds of its interval.

    `label` is its entry in a legend.
    """

    label: str
    mean: xr.DataArray
    lower: np.ndarray
    upper: np.ndarray


class Support(NamedTuple):
    """How far a fuzzy parameter reaches with its mean spreads, over the same dimension."""

    lower: xr.DataArray
    upper: xr.DataArray


class CentrePanel(NamedTuple):
    """A parameter itself: one estimate, or one for each regime or population."""

    title: str
    axis_label: str
    estimates: Sequence[Estimate]
    has_legend: bool
    log_axis: bool
    support: Support | None
    has_bands: bool


class SpreadsPanel(NamedTuple):
    """A fuzzy parameter's spreads: the left and the right one, or one for both sides."""

    title: str
    axis_label: str
    estimates: Sequence[Estimate]


def plot_parameters(
    panels: Sequence[CentrePanel | SpreadsPanel],
    title: str,
    warning: str | None,
    target: canvas.Panels,
) -> canvas.AxesOrFigure:
    """Draw the panels in rows of up to three, or four of them as a square."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    axes = canvas.panels(target, len(panels), columns, (4.2, 3.2))
    for panel, ax in zip(panels, axes, strict=True):
        ax.set(title=panel.title, ylabel=panel.axis_label)
        if isinstance(panel, CentrePanel):
            _draw_centre(ax, panel)
        else:
            _draw_spreads(ax, panel)
    return canvas.finish(target, axes, title, warning)


def _draw_centre(ax: Axes, panel: CentrePanel) -> None:
    if panel.has_bands:
        _draw_estimates(ax, panel.estimates, canvas.BAND_OPACITY)
    else:
        _draw_means(ax, panel.estimates)
    if panel.log_axis:
        ax.set_yscale("log")
    if panel.support is not None:
        _draw_support(ax, panel.support)
    if panel.has_legend or panel.support is not None:
        canvas.add_legend(ax)


def _draw_spreads(ax: Axes, panel: SpreadsPanel) -> None:
    _draw_estimates(ax, panel.estimates, canvas.FUZZY_BAND_OPACITY)
    ax.set_ylim(min(0, 1.05 * ax.dataLim.y0), None)  # classical CNMM's spreads may be negative
    if len(panel.estimates) > 1:
        canvas.add_legend(ax)


def _draw_estimates(ax: Axes, estimates: Sequence[Estimate], opacity: float) -> None:
    for series, estimate in enumerate(estimates):
        x = estimate.mean[estimate.mean.dims[0]]
        canvas.add_band(ax, x, estimate.lower, estimate.upper, canvas.colour(series), opacity)
        style = canvas.curve_style(series, len(x))
        ax.plot(x, estimate.mean, label=canvas.literal(estimate.label), lw=1.2, **style)
        canvas.label_x_axis(ax, x.name)


def _draw_means(ax: Axes, estimates: Sequence[Estimate]) -> None:
    """For so many that their bands would hide each other."""
    for estimate in estimates:
        x = estimate.mean[estimate.mean.dims[0]]
        ax.plot(x, estimate.mean, lw=0.8, alpha=0.6, **canvas.curve_style(0, len(x)))
        canvas.label_x_axis(ax, x.name)


def _draw_support(ax: Axes, support: Support) -> None:
    """Shade it behind the interval, with a thin line at each end."""
    x = support.lower[support.lower.dims[0]]
    ax.fill_between(
        x,
        support.lower,
        support.upper,
        color=canvas.ORANGE,
        alpha=canvas.BAND_OPACITY,
        lw=0,
        label="spreads",
        zorder=0.9,
    )
    ax.plot(x, np.transpose([support.lower, support.upper]), color=canvas.ORANGE, lw=0.7)
