"""Rank-normalised R-hat, bulk ESS and tail ESS (Vehtari et al., 2021), for many series at once.

The figures are ArviZ's. It takes one series at a time, which can take longer than the sampling.
"""

from typing import NamedTuple

import numpy as np

from bayesmort.quantity.quantiles import quantiles_of_sorted
from bayesmort.quantity.ranks import in_order, possible_ranks, scored
from bayesmort.threads import blocks, in_threads

_AT_ONCE = 200_000  # draws, so that the work stays in the processor's cache
_TAILS = (0.05, 0.95)
# Most series forget their past within the first of these numbers of lags. Summing the products at
# so few is far quicker than the Fourier transform, which gives all lags.
_FEW_LAGS = (8, 24, 64)


class Mixing(NamedTuple):
    rhat: np.ndarray
    ess: np.ndarray
    tail_ess: np.ndarray


def mixing(series: np.ndarray) -> Mixing:
    """For draws over (series, chain, draw). A series that is not finite has no figures."""
    from scipy.special import ndtri

    count, chains, draws = series.shape
    figures = Mixing(*np.empty((3, count)))
    size = 2 * (draws // 2) * chains
    score_of_rank = ndtri((possible_ranks(size) - 3 / 8) / (size + 1 / 4))

    def fill(rows: slice) -> None:
        block = np.ascontiguousarray(series[rows])
        is_finite = np.isfinite(block).all(axis=(1, 2))
        for column, values in zip(figures, _figures(block, score_of_rank), strict=True):
            column[rows] = np.where(is_finite, values, np.nan)

    with np.errstate(divide="ignore", invalid="ignore"):
        in_threads(fill, blocks(count, size, _AT_ONCE))
    if chains == 1:
        figures.rhat[:] = np.nan
    return figures


def _figures(series: np.ndarray, score_of_rank: np.ndarray) -> Mixing:
    split = _halved(series)
    ordered, places = in_order(split.reshape(len(split), -1))
    bulk = scored(ordered, places, score_of_rank).reshape(split.shape)
    folded = scored(*_folded(ordered, places), score_of_rank).reshape(split.shape)
    if split.size < series.size:  # the tails count the middle draws that the halves leave out
        ordered = np.sort(series.reshape(len(series), -1))
    tail_ess = [_ess_below(split, tail) for tail in quantiles_of_sorted(ordered, _TAILS)]
    return Mixing(np.fmax(_rhat(bulk), _rhat(folded)), _ess(bulk), np.minimum(*tail_ess))


def _halved(series: np.ndarray) -> np.ndarray:
    """Each half of a chain as a chain of its own."""
    half = series.shape[-1] // 2
    return np.concatenate([series[..., :half], series[..., -half:]], axis=1)


def _folded(ordered: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distances from each series' median in order, and the places of their draws."""
    middle = ordered.shape[1] // 2
    median = (ordered[:, middle - 1] + ordered[:, middle]) / 2
    # They fall and then rise, and a stable sort only has to merge two such runs.
    distances, order = in_order(np.abs(ordered - median[:, None]), kind="stable")
    return distances, places.ravel()[order]


def _ess_below(split: np.ndarray, quantile: np.ndarray) -> np.ndarray:
    """The ESS of whether a draw is below its series' quantile."""
    is_below = split <= quantile[:, None, None]
    never_changes = is_below.all(axis=(1, 2)) | ~is_below.any(axis=(1, 2))
    return np.where(never_changes, is_below[0].size, _ess(is_below.astype(float)))


def _rhat(split: np.ndarray) -> np.ndarray:
    draws = split.shape[2]
    means = split.mean(axis=2)
    centred = split - means[..., None]
    within = np.vecdot(centred, centred).mean(axis=1) / (draws - 1)
    return np.sqrt(means.var(axis=1, ddof=1) / within + 1 - 1 / draws)


def _ess(split: np.ndarray) -> np.ndarray:
    """From as many lags as each series needs."""
    count, chains, draws = split.shape
    means = split.mean(axis=2)
    centred = split - means[..., None]
    between = means.var(axis=1, ddof=1)
    time, pending = np.empty(count), np.arange(count)
    for lags in [*(few for few in _FEW_LAGS if few < draws - 2), draws]:
        covariance = _autocovariance(centred, lags)
        time[pending], has_ended = _autocorrelation_time(covariance, between[pending], draws)
        pending, centred = pending[~has_ended], centred[~has_ended]
        if not len(pending):
            break
    return chains * draws / np.maximum(time, 1 / np.log10(chains * draws))


def _autocovariance(centred: np.ndarray, lags: int) -> np.ndarray:
    """Over (series, lag), as the mean of the chains'."""
    draws = centred.shape[2]
    if lags < draws:
        sums = [np.vecdot(centred[..., lag:], centred[..., : draws - lag]) for lag in range(lags)]
        return np.mean(sums, axis=2).T / draws
    from scipy import fft

    length = fft.next_fast_len(2 * draws, real=True)
    waves = fft.rfft(centred, length)
    return fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), length)[:, :draws] / draws


def _autocorrelation_time(
    covariance: np.ndarray, between: np.ndarray, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """By Geyer's initial monotone sequence of paired autocorrelations, and whether that sequence
    ended within these lags. `between` is the variance of the chains' means."""
    count, lags = covariance.shape
    variance = covariance[:, :1]
    correlation = 1 - (variance * draws / (draws - 1) - covariance) / (variance + between[:, None])
    correlation[:, 0] = 1
    most = max(min(lags, draws - 1) // 2, 1)
    pairs = correlation[:, : 2 * most].reshape(count, most, 2).sum(axis=2)
    positive_pairs = np.logical_and.accumulate(pairs > 0, axis=1).sum(axis=1)
    last = np.minimum(positive_pairs, most - 1)
    kept = np.where(np.arange(most) < last[:, None], np.minimum.accumulate(pairs, axis=1), 0)
    even, pair = correlation[np.arange(count), 2 * last], pairs[np.arange(count), last]
    time = 2 * kept.sum(axis=1) - 1 + np.where((even > 0) | (pair >= 0), even, 0)
    return time, positive_pairs < most
