"""Values over age and year: the data's rates, their improvement, a fit's residuals and crises."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import FuncNorm, LogNorm, Normalize

from bayesmort.display.labels import RATE_UNIT
from bayesmort.display.plots import canvas

_UNKNOWN_COLOUR = "#C8C8C8"
_LEAST_EXCESS = 0.1  # at the end of its scale, so that calm years look calm
_EXCESS_TICKS = np.array([-90, -75, -50, -20, -10, -5, 0, 5, 10, 20, 50, 100, 200, 500, 1000])


class CellEdges(NamedTuple):
    """Where the cells of a surface begin, and where the last ones end."""

    years: np.ndarray
    ages: np.ndarray


def plot_rates(rates: xr.DataArray, edges: CellEdges, title: str, target: canvas.Panel) -> Axes:
    """Draw death rates, each positive or NaN, on a logarithmic scale of colours."""
    ax = canvas.panel(target)
    norm = LogNorm(rates.min().item(), rates.max().item())
    draw_surface(ax, rates, edges, f"Death rate ({RATE_UNIT})", canvas.SEQUENTIAL, norm)
    canvas.add_title(ax, title)
    return ax


def plot_improvement(
    yearly_fall: xr.DataArray, edges: CellEdges, title: str, target: canvas.Panel
) -> Axes:
    """Draw the share by which the death rates fall in a year. Blue is a fall, and red a rise."""
    percentages = 100 * yearly_fall
    ax = canvas.panel(target)
    norm = _about_zero(percentages, least=1, most=15)
    draw_surface(ax, percentages, edges, "Fall in the death rate (% a year)", "RdBu", norm, "both")
    canvas.add_title(ax, title)
    return ax


def plot_residuals(
    residuals: xr.DataArray, edges: CellEdges, title: str, warning: str | None, target: canvas.Panel
) -> Axes:
    """Draw a fit's deviance residuals."""
    ax = canvas.panel(target)
    norm = _about_zero(residuals, least=3, most=np.inf)
    label = "Deviance residual (red: more deaths than fitted)"
    draw_surface(ax, residuals, edges, label, canvas.DIVERGING, norm, "both")
    canvas.add_title(ax, title)
    canvas.add_warning(ax, warning)
    return ax


def plot_crises(
    excess: xr.DataArray, edges: CellEdges, title: str, warning: str | None, target: canvas.Panel
) -> Axes:
    """Draw the shares by which crises raised the rates.

    The colours follow the logarithm of the rates' ratio, so that a war does not hide a pandemic.
    """
    ax = canvas.panel(target)
    limit = max(float(np.abs(np.log1p(excess)).max()), np.log1p(_LEAST_EXCESS))
    lowest, highest = 100 * np.expm1([-limit, limit])
    scale = (lambda percent: np.log1p(percent / 100), lambda ratio: 100 * np.expm1(ratio))
    norm = FuncNorm(scale, lowest, highest)
    colour_bar = draw_surface(
        ax,
        100 * excess,
        edges,
        "Excess in crises (% of the rate without them)",
        canvas.DIVERGING,
        norm,
    )
    ticks = _EXCESS_TICKS[(lowest <= _EXCESS_TICKS) & (highest >= _EXCESS_TICKS)]
    colour_bar.set_ticks([tick for tick in ticks if not 0 < abs(np.log1p(tick / 100)) < limit / 7])
    canvas.add_title(ax, title)
    canvas.add_warning(ax, warning)
    return ax


def draw_surface(
    ax: Axes,
    values: xr.DataArray,
    edges: CellEdges,
    label: str,
    colour_map: str,
    norm: Normalize,
    extend: str = "neither",
) -> Colorbar:
    """Colour each cell over its own ages and years. Those without a value are grey.

    `label` is that of the colour bar, and `extend` names its ends that values may pass.
    """
    by_age = values.transpose("age", "year")
    mesh = ax.pcolormesh(edges.years, edges.ages, by_age, cmap=colour_map, norm=norm)
    colour_bar = ax.figure.colorbar(mesh, ax=ax, label=label, extend=extend)
    colour_bar.outline.set_visible(False)
    ax.grid(False)
    ax.set(facecolor=_UNKNOWN_COLOUR, ylabel="Age (years)")
    ax.locator_params("y", integer=True)
    canvas.label_x_axis(ax, "year")
    return colour_bar


def _about_zero(values: xr.DataArray, least: float, most: float) -> Normalize:
    """A symmetric scale that ends between `least` and `most`.

    It holds 98% of the cells, so that a few extreme ones do not wash out the rest.
    """
    sizes = np.abs(values.values[values.notnull()])
    limit = np.clip(np.quantile(sizes, 0.98), least, most) if sizes.size else least
    return Normalize(-limit, limit)
