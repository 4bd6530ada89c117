"""The ranking: several populations in the order of their medians, each with its interval."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bayesmort.display.plots import canvas, fan
from bayesmort.display.plots.canvas import BAND_OPACITY, FUZZY_BAND_OPACITY

_WIDTH = 8  # in inches, as are the two below
_ROW_HEIGHT = 0.19
_MARGIN_HEIGHT = 1.3
_BAR_HEIGHT = 0.6  # as a share of its row
_LONGEST_NAME = 40
_LEAST_LOG_RANGE = 10  # a logarithmic axis over a smaller ratio would have hardly any ticks
_MOST_ROWS_WITH_ONE_AXIS = 30  # a taller picture repeats its numbers at the top


def plot_ranking(
    members: fan.Fan,
    names: list[str],
    level: float,
    target: canvas.Panel,
    *,
    name: str,
    unit: str,
    log_axis: bool,
    warning: str | None,
) -> Axes:
    """Draw a row for each of the `names`, with the highest median at the top.

    The arrays of `members` lie over those populations. One without values comes last, and says so.
    `name` and `unit` label the horizontal axis.
    """
    count = len(names)
    ax = canvas.panel(target, (_WIDTH, _MARGIN_HEIGHT + _ROW_HEIGHT * count))
    medians = members.median.values
    order = np.argsort(-medians, kind="stable")
    rows = np.argsort(order)
    colour = canvas.colour(0)
    log_axis = log_axis and bool(members.median.max() > _LEAST_LOG_RANGE * members.median.min())

    for band, opacity in [(members.fuzzy_band, FUZZY_BAND_OPACITY), (members.band, BAND_OPACITY)]:
        if band is not None:
            _draw_bars(ax, rows, band, colour, opacity)
    (points,) = ax.plot(medians, rows, "o", color=colour, markersize=4, label=members.label)
    keys: list[Artist] = [points, *fan.band_keys(members, level, colour)]
    if members.observed is not None:
        observed = fan.drawable(members.observed, log_axis)
        ax.plot(observed, rows, "x", color="black", markersize=4)
        keys.append(Line2D([], [], color="black", marker="x", ms=4, ls="", label="Observed"))

    row_names = [
        _shortened(text) + (" (no value)" if np.isnan(median) else "")
        for text, median in zip(names, medians, strict=True)
    ]
    ax.set_yticks(range(count), [canvas.literal(row_names[member]) for member in order])
    ax.set_ylim(count - 0.4, -0.6)
    ax.set_xlabel(canvas.axis_label(name, unit))
    if count > _MOST_ROWS_WITH_ONE_AXIS:
        ax.tick_params(axis="x", which="both", labeltop=True)
    if log_axis:
        ax.set_xscale("log")
    canvas.add_legend(ax, keys, beside=True)
    canvas.add_warning(ax, warning)
    return ax


def _draw_bars(ax: Axes, rows: np.ndarray, band: xr.Dataset, colour: str, opacity: float) -> None:
    lower = band["lower"].values
    width = band["upper"].values - lower
    for bar in ax.barh(rows, width, _BAR_HEIGHT, lower, color=colour, alpha=opacity, lw=0):
        bar.sticky_edges.x.clear()  # or the axis would start at the lowest bar, without a margin


def _shortened(name: str) -> str:
    """One line. A long name loses its middle, since a pair's second key stands at its end."""
    line = " ".join(name.split())
    half = _LONGEST_NAME // 2
    return line if len(line) <= _LONGEST_NAME else f"{line[: half - 1]}…{line[-half:]}"
