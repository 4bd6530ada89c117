"""Leave-one-out checks, comparisons and prior sensitivity."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from bayesmort.plots.canvas import FUZZY_BAND, add_warning, literal, new_figure

_BINS = 20


def plot_loo(
    cells: pd.DataFrame, pit: xr.DataArray, good_k: float, title: str, warning: str | None
) -> Figure:
    figure, grid = new_figure(1, 3, (14, 4))
    by_k, by_pit, histogram = grid.flat
    k = cells.set_index(["age", "year"])["pareto_k"].to_xarray().reindex_like(pit)
    for ax, values, label, colours in (
        (by_k, k.clip(0, 1), "Pareto k", "Blues"),
        (by_pit, pit, "LOO-PIT", "RdBu_r"),
    ):
        mesh = ax.pcolormesh(pit["year"], pit["age"], values, cmap=colours, vmin=0, vmax=1)
        figure.colorbar(mesh, ax=ax, label=label)
        ax.set(xlabel="Year", ylabel="Age")
    high = cells[cells["pareto_k"] > good_k]
    by_k.scatter(high["year"], high["age"], marker="x", color="C1", s=18)
    by_k.set_title(f"Crosses mark k > {good_k:.2f}", fontsize="medium")
    by_pit.set_title("Red: more deaths than predicted", fontsize="medium")
    histogram.hist(pit.values[pit.notnull()], np.linspace(0, 1, _BINS + 1))
    histogram.axhspan(
        *stats.binom.interval(0.9, len(cells), 1 / _BINS), color="k", alpha=FUZZY_BAND
    )
    histogram.set(xlabel="LOO-PIT", ylabel="Cells")
    histogram.set_title("Band: 90% of a calibrated model's bars", fontsize="medium")
    figure.suptitle(literal(title))
    add_warning(figure, warning)
    return figure


def plot_elpd(table: pd.DataFrame, cells: dict[str, pd.DataFrame], title: str) -> Figure:
    figure, grid = new_figure(1, 3, (14, 4))
    total, *margins = grid.flat
    best = cells[table.index[0]]
    for at, (name, row) in enumerate(table.iterrows()):
        total.errorbar(-row["elpd_diff"], at, xerr=2 * row["dse"], fmt="o", color=f"C{at}")
        gaps = cells[name]["elpd"] - best["elpd"]
        for ax, margin in zip(margins, ("age", "year"), strict=True):
            ax.plot(gaps.groupby(best[margin]).sum(), ".-", color=f"C{at}")
            ax.set(xlabel=margin.title(), ylabel="ELPD less the best model's")
    total.set_yticks(range(len(table)), map(literal, table.index))
    total.set(xlabel="ELPD less the best model's, ± 2 standard errors")
    total.set_ylim(len(table) - 0.5, -0.5)
    figure.suptitle(literal(title))
    warnings = table.get("warning", {})
    add_warning(figure, " ".join(f"{name}: {text}" for name, text in warnings.items() if text))
    return figure


def plot_sensitivity(
    table: pd.DataFrame, threshold: float, title: str, warning: str | None, ax: Axes | None
) -> Axes:
    rows, names = pd.factorize(table.index.str.split("[").str[0])
    if ax is None:
        ax = new_figure(1, 1, (7, 1.8 + 0.3 * len(names)))[1].item()
    for kind, shift, marker in (("prior", -0.15, "o"), ("likelihood", 0.15, "x")):
        ax.scatter(table[kind], rows + shift, s=14, marker=marker, label=f"To the {kind}")
    ax.axvline(threshold, color="grey", lw=0.8, ls="--")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Sensitivity", title=literal(title), ylim=(len(names) - 0.5, -0.5))
    ax.legend()
    add_warning(ax.figure, warning)
    return ax
