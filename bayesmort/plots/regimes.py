"""Switching years, and the regimes between them."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesmort.plots.canvas import FUZZY_BAND, add_warning, literal, new_figure

_LABELS = {
    "trend": "Yearly change in the log rate",
    "long_run": "Long-run death rate",
    "volatility": "Yearly volatility",
}


def plot_switches(by_year: xr.DataArray, counts: xr.DataArray, title: str, ax: Axes | None) -> Axes:
    if ax is None:
        ax = new_figure(1, 1, (7.5, 3.6))[1].item()
    years = by_year["year"].values
    ax.bar(years, by_year, width=0.8 * (years[1] - years[0]))
    ax.set(xlabel="Year", ylabel="Probability that a regime ends", ylim=(0, 1.15))
    shares = "   ".join(f"{n}: {share:.2f}" for n, share in enumerate(counts.values))
    ax.text(0.02, 0.96, f"By number of switches   {shares}", transform=ax.transAxes, va="top")
    ax.set_title(literal(title))
    add_warning(ax.figure, by_year.attrs.get("warning"))
    return ax


def plot_regimes(regimes: xr.Dataset, first_year: int, level: float, title: str) -> Figure:
    names = [name for name in _LABELS if name in regimes]
    figure, grid = new_figure(1, len(names), (5 * len(names), 4))
    ends = regimes["last_year"].sel(bound="estimate").values
    for name, ax in zip(names, grid.flat, strict=True):
        for at, start in enumerate([first_year, *ends[:-1]]):
            lower, middle, upper = regimes[name].isel(regime=at).values.T
            ages, style = regimes["age"], {"color": f"C{at}"}
            ax.fill_between(ages, lower, upper, alpha=FUZZY_BAND, lw=0, **style)
            ax.plot(
                ages, middle, "-" if len(ages) > 1 else "o", label=f"{start}-{ends[at]}", **style
            )
        ax.set(xlabel="Age", ylabel=_LABELS[name])
        if name == "trend":
            ax.axhline(0, color="grey", lw=0.5)
        elif "long_run" in names:
            ax.set_yscale("symlog", linthresh=1e-5)
    grid.flat[0].legend(frameon=False, title="Regime")
    figure.suptitle(f"{literal(title)}: medians and {100 * level:g}% intervals")
    add_warning(figure, regimes.attrs.get("warning"))
    return figure
