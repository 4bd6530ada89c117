"""A fit's parameters by age and by year."""

import math

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmort.arguments import check_share
from bayesmort.plots.canvas import BAND, FUZZY_BAND, add_warning, literal, new_figure

_SIDES = {"left": "C2", "spread": "C1", "right": "C3"}
_CURVES = (("age",), ("year",), ("regime", "age"))


def plot_parameters(draws: xr.Dataset, level: float, title: str, warning: str | None) -> Figure:
    """A panel for each curve, and one more for the spreads of each fuzzy curve."""
    check_share("level", level)
    curves = [str(n) for n, v in draws.data_vars.items() if v.dims[:-1] in _CURVES]
    spreads = {name: [side for side in _SIDES if f"{name}_{side}" in curves] for name in curves}
    fuzzy = [name for name in sorted(curves) if spreads[name]]
    parts = {f"{name}_{side}" for name in fuzzy for side in (*_SIDES, "share")}
    centres = sorted(set(curves) - parts)
    count = len(centres) + len(fuzzy)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure, grid = new_figure(rows, columns, (4.2 * columns, 3.2 * rows + 0.4))
    panels = iter(grid.flat)

    for name, ax in zip(centres, panels, strict=False):
        ax.set(title=name, yscale="log" if name == "crisis" else "linear")
        if "regime" in draws[name].dims:
            for at, own in enumerate(draws[name]):
                _curve(ax, own, level, f"C{at}", f"to {draws['last_year'][at].item()}")
            ax.legend(frameon=False)
        else:
            _curve(ax, draws[name], level, "C0", "centre")
        if name in fuzzy and not (name != "a" and "k_left" in draws):  # those are factors alone
            ends = ("", f"_{spreads[name][0]}", f"_{spreads[name][-1]}")
            centre, left, right = (draws[name + end].mean("draw") for end in ends)
            band = (centre[centre.dims[0]], centre - left, centre + right)
            ax.fill_between(
                *band, color="C1", alpha=2 * FUZZY_BAND, lw=0, label="spreads", zorder=0
            )
            ax.legend(frameon=False)
    for name, ax in zip(fuzzy, panels, strict=False):
        for side in spreads[name]:
            _curve(ax, draws[f"{name}_{side}"], level, _SIDES[side], side)
        ax.set(title=f"spreads of {name}", ylim=(0, None))
        ax.legend(frameon=False)
    for ax in panels:
        ax.remove()
    bands = f": means and {100 * level:g}% intervals" if draws.sizes["draw"] > 1 else ""
    figure.suptitle(literal(title) + bands)
    add_warning(figure, warning)
    return figure


def _curve(ax: Axes, draws: xr.DataArray, level: float, colour: str, label: str) -> None:
    x = draws[draws.dims[0]]
    lower, upper = draws.quantile([(1 - level) / 2, (1 + level) / 2], "draw")
    ax.fill_between(x, lower, upper, color=colour, alpha=BAND, lw=0)
    ax.plot(x, draws.mean("draw"), "-" if len(x) > 1 else "o", color=colour, label=label, lw=1)
    ax.set_xlabel(str(x.name).capitalize())
