"""The fan: a quantity's probabilistic band inside its fuzzy one."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayesmort.display.labels import percent
from bayesmort.display.plots import canvas
from bayesmort.display.plots.canvas import BAND_OPACITY, FUZZY_BAND_OPACITY, GREY

_LEGEND_WIDTH = 30  # in letters
_ZERO_WIDTH_SPACE = "\u200b"


class Fan(NamedTuple):
    """One line with its bands. All its arrays lie over the same single dimension, like `year`.

    Attributes
    ----------
    label
        Its entry in the legend.
    median
        The line.
    band
        The `lower` and `upper` bounds of the centres.
    fuzzy_band
        Those bounds with the whole spreads, or None if it is crisp.
    observed
        Any points to draw with it. They may have other labels than the line.
    """

    label: str
    median: xr.DataArray
    band: xr.Dataset
    fuzzy_band: xr.Dataset | None
    observed: xr.DataArray | None


def plot_fans(
    fans: Sequence[Fan],
    level: float,
    target: canvas.Panel,
    *,
    name: str,
    unit: str,
    log_axis: bool,
    warning: str | None,
    is_first_on_top: bool = False,
    other_medians: Sequence[xr.DataArray] = (),
) -> Axes:
    """Draw fans of one quantity, whose `name` and `unit` label the vertical axis.

    The legend lists them upwards, as rates rise with age, unless `is_first_on_top`. Any
    `other_medians` are thin grey lines behind them.
    """
    ax = canvas.panel(target, (8, 4.6))
    other_keys = _draw_other_medians(ax, other_medians)
    has_shared_points = _has_shared_points(fans)
    for series, fan in enumerate(fans):
        _draw_fan(ax, fan, series)
        if fan.observed is not None:
            colour = GREY if has_shared_points else canvas.colour(series)
            x = fan.observed[fan.median.dims[0]]
            ax.plot(x, drawable(fan.observed, log_axis), ".", color=colour, markersize=4)
    lines, _ = ax.get_legend_handles_labels()
    named_lines = lines if is_first_on_top else lines[::-1]
    canvas.add_legend(ax, [*named_lines, *other_keys, *_legend_keys(fans, level)], beside=True)
    ax.set_ylabel(canvas.axis_label(name, unit))
    canvas.label_x_axis(ax, fans[0].median.dims[0])
    if log_axis:
        ax.set_yscale("log")
    canvas.add_warning(ax, warning)
    return ax


def drawable(values: xr.DataArray, log_axis: bool) -> xr.DataArray:
    """The values, without those that a logarithmic axis has no place for."""
    return values.where(values > 0) if log_axis else values


def band_keys(fan: Fan, level: float, shade: str) -> list[Artist]:
    """A legend's keys to the bands."""
    is_fuzzy = fan.fuzzy_band is not None
    inner_opacity = BAND_OPACITY + FUZZY_BAND_OPACITY if is_fuzzy else BAND_OPACITY
    keys: list[Artist] = [
        Patch(color=shade, alpha=inner_opacity, lw=0, label=f"{percent(level)} probability")
    ]
    if is_fuzzy:
        keys.append(Patch(color=shade, alpha=FUZZY_BAND_OPACITY, lw=0, label="with fuzzy spreads"))
    return keys


def _draw_fan(ax: Axes, fan: Fan, series: int) -> None:
    dim = fan.median.dims[0]
    x = fan.median[dim].values
    colour = canvas.colour(series)
    for band, opacity in [(fan.fuzzy_band, FUZZY_BAND_OPACITY), (fan.band, BAND_OPACITY)]:
        if band is not None:
            canvas.add_band(ax, x, band["lower"], band["upper"], colour, opacity)
    style = canvas.dashed(series) if len(x) > 1 else {"color": colour, "marker": "_"}
    ax.plot(x, fan.median, label=_legend_text(fan.label), **style)


def _draw_other_medians(ax: Axes, medians: Sequence[xr.DataArray]) -> list[Artist]:
    """Draw them, and give their key in the legend if there are any."""
    if not medians:
        return []
    for median in medians:
        x = median[median.dims[0]]
        marker = "_" if len(x) == 1 else ""
        ax.plot(x, median, color=GREY, lw=0.5, alpha=0.4, marker=marker, zorder=0.9)
    return [Line2D([], [], color=GREY, lw=0.5, label=f"Medians of the other {len(medians)}")]


def _has_shared_points(fans: Sequence[Fan]) -> bool:
    """Whether several fans have the same observed values, which then belong to none of them."""
    first, *others = (fan.observed for fan in fans)
    if first is None or not others:
        return False
    return all(other is not None and first.identical(other) for other in others)


def _legend_text(label: str) -> str:
    """A user's name as text. Matplotlib would leave out one that starts with an underscore."""
    text = canvas.literal(textwrap.fill(label, _LEGEND_WIDTH))
    return _ZERO_WIDTH_SPACE + text if text.startswith("_") else text


def _legend_keys(fans: Sequence[Fan], level: float) -> list[Artist]:
    """What the bands and the points mean. The keys are grey if they stand for several fans."""
    shade = canvas.colour(0) if len(fans) == 1 else GREY
    keys = band_keys(fans[0], level, shade)
    if fans[0].observed is not None:
        keys.append(Line2D([], [], color=shade, marker=".", ls="", label="Observed"))
    return keys
