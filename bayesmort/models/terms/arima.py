"""ARIMA(p, 1, q) with drift: the steps of k are a stationary ARMA process.

    step[t] - drift = Σ ar[i] (step[t-i] - drift) + ε[t] + Σ ma[j] ε[t-j],   ε ~ N(0, volatility²)

Coefficients are sequences by lag. Their items may be NumPy draws or PyTensor scalars. Arrays have
time first and draws second.
"""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

MAX_ORDER = 5
# The midpoint rule on these frequencies is exact but for autocovariances beyond lag 2048.
_FREQUENCIES = np.pi * (np.arange(1024) + 0.5) / 1024


class Coefficients(NamedTuple):
    """Those of the autoregression and of the moving average, by lag."""

    ar: list[Any]
    ma: list[Any]


class Predictor(NamedTuple):
    """One step's weights on all the earlier ones, and the standard deviation of its error."""

    weights: np.ndarray
    sd: np.ndarray


class Innovations(NamedTuple):
    """The standardised one-step errors of a series, and the standard deviations that they had."""

    errors: np.ndarray
    sds: np.ndarray


def checked_order(
    order: Any, option: str = "arima", *, may_be_stationary: bool = False
) -> tuple[int, int, int]:
    """A user's (p, 1, q), as plain whole numbers. If it `may_be_stationary`, d may also be 0."""
    is_whole = isinstance(order, Sequence) and all(isinstance(part, Integral) for part in order)
    valid_ds = (0, 1) if may_be_stationary else (1,)
    has_valid_d = is_whole and len(order) == 3 and order[1] in valid_ds
    if not (has_valid_d and 0 <= min(order) <= max(order) <= MAX_ORDER):
        form = "(p, 1, q) or (p, 0, q)" if may_be_stationary else "(p, 1, q)"
        raise ValueError(
            f"{option} must be {form} with p and q from 0 to {MAX_ORDER}, not {order!r}."
        )
    return int(order[0]), int(order[1]), int(order[2])


def lag_counts(order: tuple[int, int, int]) -> dict[str, int]:
    """The number of `ar` and of `ma` coefficients, where there are any."""
    ar_count, _, ma_count = order
    return {part: count for part, count in {"ar": ar_count, "ma": ma_count}.items() if count}


def coefficients(ar_partial: Sequence[Any], ma_partial: Sequence[Any]) -> Coefficients:
    """Stationary and invertible coefficients, from partial autocorrelations in (-1, 1)."""

    def durbin_levinson(partials: Sequence[Any], sign: int) -> list[Any]:
        by_lag: list[Any] = []
        for partial in partials:
            pairs = zip(by_lag, reversed(by_lag), strict=True)
            by_lag = [coefficient + sign * partial * mirrored for coefficient, mirrored in pairs]
            by_lag.append(partial)
        return by_lag

    return Coefficients(durbin_levinson(ar_partial, -1), durbin_levinson(ma_partial, 1))


def autocovariance(ar: Sequence[Any], ma: Sequence[Any], lags: int) -> Any:
    """At lags 0 to `lags - 1` on the last axis, for unit volatility, from the spectral density."""

    def squared_gain(by_lag: Sequence[Any], sign: int) -> Any:
        real = np.ones_like(_FREQUENCIES)
        imaginary = np.zeros_like(_FREQUENCIES)
        for lag, coefficient in enumerate(by_lag, start=1):
            real = real + sign * coefficient[..., None] * np.cos(lag * _FREQUENCIES)
            imaginary = imaginary + coefficient[..., None] * np.sin(lag * _FREQUENCIES)
        return real**2 + imaginary**2

    waves = np.cos(np.outer(_FREQUENCIES, np.arange(lags))) / len(_FREQUENCIES)
    return (squared_gain(ma, 1) / squared_gain(ar, -1)) @ waves


def predictors(covariance: np.ndarray) -> Iterator[Predictor]:
    """The best predictor of each step in turn, by Durbin and Levinson's recursion."""
    weights = covariance[:0]
    variance = covariance[0]
    for time in range(len(covariance)):
        if time:
            partial = (covariance[time] - (weights * covariance[1:time]).sum(axis=0)) / variance
            weights = np.concatenate([partial[None], weights - partial * weights[::-1]])
            variance = variance * np.maximum(1 - partial**2, 1e-12)
        yield Predictor(weights, np.sqrt(variance))


def innovations(steps: np.ndarray, covariance: np.ndarray) -> Innovations:
    """Those of a series with a mean of 0 and these autocovariances."""
    errors, sds = np.empty((2, *steps.shape))
    for time, predictor in enumerate(predictors(covariance)):
        errors[time] = (steps[time] - (predictor.weights * steps[:time]).sum(axis=0)) / predictor.sd
        sds[time] = predictor.sd
    return Innovations(errors, sds)


def covariance_of(draws: xr.Dataset, lags: int) -> np.ndarray:
    """The autocovariances over (lag, draw) that the draws' `ar` and `ma` give."""
    ar, ma = (list(draws[name].values) if name in draws else [] for name in ("ar", "ma"))
    return np.atleast_2d(autocovariance(ar, ma, lags)).T


def continued(draws: xr.Dataset, shocks: np.ndarray) -> np.ndarray:
    """The last k and its continuation over (year, draw), driven by shocks with unit variance."""
    k = draws["k"].values
    drift = draws["drift"].values
    fitted_count = len(k) - 1
    steps = np.empty((fitted_count + len(shocks), shocks.shape[1]))  # less the drift
    steps[:fitted_count] = np.diff(k, axis=0) - drift
    steps[fitted_count:] = shocks * draws["volatility"].values
    if "ar" in draws or "ma" in draws:
        for time, predictor in enumerate(predictors(covariance_of(draws, len(steps)))):
            if time >= fitted_count:
                prediction = (predictor.weights * steps[:time]).sum(axis=0)
                steps[time] = prediction + predictor.sd * steps[time]
    no_step = np.zeros(shocks.shape[1])
    return k[-1] + np.cumsum([no_step, *(steps[fitted_count:] + drift)], axis=0)


def as_integrated(series: np.ndarray, order: tuple[int, int, int]) -> np.ndarray:
    """A series of this order as one whose d is 1. That is its running sum, if its own d is 0."""
    if order[1] == 1:
        return series
    return np.concatenate([np.zeros_like(series[:1]), series.cumsum(axis=0)])


def continued_series(
    series: np.ndarray,
    draws: xr.Dataset,
    start: str,
    order: tuple[int, int, int],
    shocks: np.ndarray,
) -> np.ndarray:
    """The later values of a series over (time, draw), whose parameters' names have this `start`.

    Without a drift among them, it has none. If d is 0, the drift is the series' mean.
    """
    names = [name for name in ("drift", "volatility", "ar", "ma") if start + name in draws]
    process = xr.Dataset({"drift": 0.0} | {name: draws[start + name].variable for name in names})
    process["k"] = ("time", "draw"), as_integrated(series, order)
    from_last = continued(process, shocks)
    return from_last[1:] if order[1] == 1 else np.diff(from_last, axis=0)
