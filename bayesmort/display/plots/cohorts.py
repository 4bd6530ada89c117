"""A fit by year of birth: its cohort effect, and its residuals."""

import pandas as pd
from matplotlib.axes import Axes

from bayesmort.display.plots import canvas
from bayesmort.display.plots.parameters import Estimate


def plot_effect(
    estimate: Estimate, axis_label: str, title: str, warning: str | None, target: canvas.Panel
) -> Axes:
    """Draw a cohort effect with its interval."""
    ax = canvas.panel(target)
    cohorts = estimate.mean["cohort"]
    canvas.add_band(ax, cohorts, estimate.lower, estimate.upper, canvas.BLUE, canvas.BAND_OPACITY)
    ax.plot(cohorts, estimate.mean, color=canvas.BLUE, lw=1.2)
    return _finished(ax, "cohort", axis_label, title, warning)


def plot_residuals_by(
    residuals: pd.Series, title: str, warning: str | None, target: canvas.Panel
) -> Axes:
    """Draw each cell's residual against its label in the index, with the mean at each label."""
    ax = canvas.panel(target)
    ax.scatter(residuals.index, residuals, s=5, color=canvas.GREY, alpha=0.35, lw=0, label="cell")
    means = residuals.groupby(level=0).mean()
    ax.plot(means.index, means, label="mean", lw=1.2, **canvas.curve_style(0, len(means)))
    canvas.add_legend(ax)
    return _finished(ax, str(residuals.index.name), "Deviance residual", title, warning)


def _finished(ax: Axes, dim: str, axis_label: str, title: str, warning: str | None) -> Axes:
    ax.axhline(0, color=canvas.GREY, lw=0.8, zorder=1)
    ax.set_ylabel(canvas.literal(axis_label))
    canvas.label_x_axis(ax, dim)
    if dim == "cohort":
        ax.set_xlabel("Year of birth")
    canvas.add_title(ax, title)
    canvas.add_warning(ax, warning)
    return ax
