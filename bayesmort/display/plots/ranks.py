"""The ranks of a check by simulation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesmort.display.plots import canvas

_MOST_NAMED = 6


def plot_ranks(
    curves: pd.DataFrame,
    band: np.ndarray,
    outside: Sequence[str],
    title: str,
    target: canvas.Panel,
) -> Axes:
    """Draw each quantity's distribution function of the ranks, less the uniform one.

    `curves` has a column for each quantity, and `band` a lower and an upper row. The first few of
    the quantities that are `outside` it are named.
    """
    ax = canvas.panel(target)
    lower, upper = band
    canvas.add_band(ax, curves.index, lower, upper, canvas.SKY, canvas.BAND_OPACITY)
    ax.collections[-1].set_label("95% band, for all together")
    named = list(outside[:_MOST_NAMED])
    others = curves.drop(columns=named)
    for series, name in enumerate(named):
        ax.plot(curves[name], label=canvas.literal(name), zorder=3, **canvas.dashed(series))
    if len(others.columns):
        lines = ax.plot(others.index, others.to_numpy(), color=canvas.GREY, lw=0.5, alpha=0.6)
        lines[0].set_label("Other quantities" if named else "Quantities")
    ax.set(xlim=(0, 1), xlabel="Share of the posterior below the truth")
    ax.set_ylabel("Share of data sets up to there, less the expected")
    canvas.add_title(ax, title)
    canvas.add_legend(ax, beside=True)
    return ax
