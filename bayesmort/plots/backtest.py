"""A backtest's scores by horizon."""

import pandas as pd
from matplotlib.figure import Figure

from bayesmort.plots.canvas import add_warning, literal, new_figure

_SCORES = {"rmse": "RMSE", "coverage": "Coverage", "interval_score": "Interval score"}
_QUANTITIES = {"rates": "log rates", "life_expectancy": "life expectancy"}


def plot_scores(means: pd.DataFrame, level: float, warning: str) -> Figure:
    """`means` is indexed by quantity, model and horizon."""
    quantities = [name for name in _QUANTITIES if name in means.index.unique("quantity")]
    figure, grid = new_figure(len(quantities), len(_SCORES), (13, 3.4 * len(quantities)))
    for quantity, axes in zip(quantities, grid, strict=True):
        for (score, label), ax in zip(_SCORES.items(), axes, strict=True):
            for at, (model, line) in enumerate(means.loc[quantity].groupby("model", sort=False)):
                values, marker = line[score].droplevel("model").sort_index(), "osD^vP"[at % 6]
                ax.plot(values, marker=marker, ms=4, label=literal(model))
            ax.set(xlabel="Steps ahead", ylabel=f"{label} of {_QUANTITIES[quantity]}")
            ax.set_ylim(0, 1.02 if score == "coverage" else None)
            ax.xaxis.get_major_locator().set_params(integer=True)
            if score == "coverage":
                ax.axhline(level, color="grey", lw=0.8, ls="--")
    grid.flat[0].legend(frameon=False)
    add_warning(figure, warning)
    return figure
