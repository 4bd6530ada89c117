"""The estimated indices as correlated random walks, and the cohort effect as an ARIMA process.

The shocks of a forecast are normal, and come in pairs of opposite sign. So its median is the
central forecast, without any error of simulation.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayesmort.models.classical import period_index
from bayesmort.models.scoring import Arrays
from bayesmort.models.terms import arima


def estimate_walks(values: Arrays, names: Sequence[str], is_known: np.ndarray) -> xr.Dataset:
    """Each index's drift and volatility per period, and their shocks' `correlation`.

    They are the mean and the sample covariance of the steps. A step over a gap counts as one.
    """
    times = np.flatnonzero(is_known)
    paths = np.array([values[name][times] for name in names])
    drifts = (paths[:, -1] - paths[:, 0]) / (times[-1] - times[0])
    gaps = np.diff(times)
    shocks = (np.diff(paths) - np.outer(drifts, gaps)) / np.sqrt(gaps)
    covariance = shocks @ shocks.T / (len(gaps) - 1)
    volatilities = np.sqrt(covariance.diagonal())

    walks = xr.Dataset()
    for name, drift, volatility in zip(names, drifts, volatilities, strict=True):
        walks[f"{name}_drift"] = drift
        walks[f"{name}_volatility"] = volatility
    if len(names) > 1:
        correlation = covariance / np.maximum(np.outer(volatilities, volatilities), 1e-300)
        numbers = np.arange(len(names)) + 1
        walks["correlation"] = xr.DataArray(correlation, {"index": numbers, "other_index": numbers})
    return walks


def continued_walks(
    draws: xr.Dataset,
    names: Sequence[str],
    is_known: np.ndarray,
    horizon: int,
    replicates: int,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Each index in the data's last year and in `horizon` more, over (year, draw).

    The paths set out from the last year that `is_known`.
    """
    last_known = np.flatnonzero(is_known)[-1]
    missing_count = len(is_known) - 1 - last_known
    correlation = draws["correlation"].values[..., 0] if len(names) > 1 else np.ones((1, 1))
    variances, directions = np.linalg.eigh(correlation)
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T
    scores = _opposite_pairs((len(names), missing_count + horizon), replicates, rng)
    paths = {}
    for name, shocks in zip(names, np.tensordot(root, scores, 1), strict=True):
        steps = draws[f"{name}_drift"].values + draws[f"{name}_volatility"].values * shocks
        changes = np.cumsum([np.zeros(replicates), *steps], axis=0)
        paths[name] = draws[name].values[last_known] + changes[missing_count:]
    return paths


def estimate_cohorts(
    g: np.ndarray, is_known: np.ndarray, order: tuple[int, int, int]
) -> xr.Dataset:
    """`g_drift`, `g_volatility` and any coefficients, per knot, by maximum likelihood."""
    series = arima.as_integrated(g, order)
    if len(series) > len(g):
        is_known = np.r_[True, is_known]
    process = period_index.estimate(series, is_known, order)
    return process.rename({name: f"g_{name}" for name in process.variables})


def continued_cohorts(
    draws: xr.Dataset,
    order: tuple[int, int, int],
    new_count: int,
    replicates: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Over (knot, draw): the estimated effect, and so many further values."""
    g = draws["g"].values
    later = arima.continued_series(
        g, draws, "g_", order, _opposite_pairs((new_count,), replicates, rng)
    )
    return np.concatenate([g.repeat(replicates, axis=1), later])


def _opposite_pairs(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal values, with a last axis of this `count`."""
    half = rng.standard_normal((*shape, (count + 1) // 2))
    return np.concatenate([half, -half], axis=-1)[..., :count]
