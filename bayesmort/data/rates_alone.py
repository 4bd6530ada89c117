"""Rates without counts.

Models weigh a cell by its deaths. Rates alone all get one large nominal number of deaths, so they
count equally and as nearly exact, and each model's own scatter takes up their noise. A cell's
nominal counts depend on no other cell, so a backtest's past learns nothing of its future.
"""

import numpy as np

from bayesmort.data.axes import AgeGroups

NOMINAL_DEATHS = 10_000.0  # a sampling error of 1%
CAUTION = "Not real counts: the data are rates alone, and these only give the cells equal weight."


def nominal_counts(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deaths and exposures. A zero rate has neither a logarithm nor an exposure, so it has none."""
    deaths = np.where(rates > 0, NOMINAL_DEATHS, np.nan)
    return deaths, deaths / rates


def regrouped(rates: np.ndarray, ages: AgeGroups, groups: AgeGroups) -> np.ndarray:
    """Rates of wider groups, each age weighted by the time that a life table lives in it.

    An open group ends at its first missing rate, as HMD's rates do where nobody is left.
    """
    edges = np.searchsorted(ages.starts, groups.starts)
    wider = np.empty((len(groups), rates.shape[1]))
    for at, (m, widths) in enumerate(
        zip(np.split(rates, edges[1:]), np.split(ages.widths[:, None], edges[1:]), strict=True)
    ):
        with np.errstate(invalid="ignore", divide="ignore"):
            survival = np.exp(-np.where(m == 0, 0, m * widths))
            alive = np.cumprod(np.vstack([np.ones_like(m[0]), survival[:-1]]), axis=0)
            lived = alive * np.where(m == 0, np.nan_to_num(widths, posinf=0), (1 - survival) / m)
            total = np.nansum if groups.widths[at] == np.inf else np.sum
            wider[at] = m[0] if len(m) == 1 else total(lived * m, axis=0) / total(lived, axis=0)
    return wider
