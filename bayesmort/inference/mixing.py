"""Rank-normalised R-hat, bulk ESS and tail ESS (Vehtari et al., 2021), for many series at once.

The figures are ArviZ's. It takes one series at a time, which can take longer than the sampling.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

_AT_ONCE = 200_000  # draws, so that the work stays in the processor's cache


class Mixing(NamedTuple):
    rhat: np.ndarray
    ess: np.ndarray
    tail_ess: np.ndarray


def mixing(series: np.ndarray) -> Mixing:
    """For draws over (series, chain, draw). A series that is not finite has no figures."""
    count, chains, draws = series.shape
    figures = Mixing(*np.empty((3, count)))
    size = 2 * (draws // 2) * chains
    scores = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))  # of ranks 1, 1½, ...
    step = max(_AT_ONCE // size, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        for first in range(0, count, step):
            rows = slice(first, first + step)
            split = _halved(series[rows])
            bulk, median = _normalised(split, scores)
            folded, _ = _normalised(np.abs(split - median[:, None, None]), scores)
            figures.rhat[rows] = np.fmax(_rhat(bulk), _rhat(folded)) if chains > 1 else np.nan
            figures.ess[rows] = _ess(bulk)
            figures.tail_ess[rows] = _tail_ess(series[rows])
    for column in figures:
        column[~np.isfinite(series).all(axis=(1, 2))] = np.nan
    return figures


def _halved(series: np.ndarray) -> np.ndarray:
    """Each half of a chain as a chain of its own."""
    half = series.shape[-1] // 2
    return np.concatenate([series[..., :half], series[..., -half:]], axis=1)


def _tail_ess(series: np.ndarray) -> np.ndarray:
    """The lesser ESS of being below the 5% quantile, and of being below the 95% quantile."""
    sizes = []
    for quantile in np.quantile(series, [0.05, 0.95], axis=(1, 2), keepdims=True):
        is_below = _halved(series <= quantile)
        never_changes = is_below.all(axis=(1, 2)) | ~is_below.any(axis=(1, 2))
        sizes.append(np.where(never_changes, is_below[0].size, _ess(is_below.astype(float))))
    return np.minimum(*sizes)


def _normalised(split: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal scores of each series' ranks, with ties averaged, and its median."""
    flat = split.reshape(len(split), -1)
    size = flat.shape[1]
    places = (np.argsort(flat) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[places]
    fresh = np.r_[True, ordered[1:] != ordered[:-1]]
    fresh[::size] = True
    firsts = np.flatnonzero(fresh)
    ties = np.diff(firsts, append=flat.size)
    found = np.empty(flat.size)
    found[places] = np.repeat(scores[2 * (firsts % size) + ties - 1], ties)
    return found.reshape(split.shape), (
        ordered[size // 2 - 1 :: size] + ordered[size // 2 :: size]
    ) / 2


def _rhat(split: np.ndarray) -> np.ndarray:
    between, within = split.mean(axis=2).var(axis=1, ddof=1), split.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / split.shape[2])


def _ess(split: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of paired autocorrelations."""
    count, chains, draws = split.shape
    means, length = split.mean(axis=2), fft.next_fast_len(2 * draws, real=True)
    waves = fft.rfft(split - means[..., None], length)
    covariance = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), length)[:, :draws] / draws
    own = covariance[:, :1]
    total = own + means.var(axis=1, ddof=1)[:, None]
    correlation = 1 - (own * draws / (draws - 1) - covariance) / total
    correlation[:, 0] = 1
    most = max((draws - 1) // 2, 1)
    pairs = correlation[:, : 2 * most].reshape(count, most, 2).sum(axis=2)
    last = np.minimum(np.logical_and.accumulate(pairs > 0, axis=1).sum(axis=1), most - 1)
    kept = np.where(np.arange(most) < last[:, None], np.minimum.accumulate(pairs, axis=1), 0)
    even, pair = correlation[np.arange(count), 2 * last], pairs[np.arange(count), last]
    time = 2 * kept.sum(axis=1) - 1 + np.where((even > 0) | (pair >= 0), even, 0)
    return chains * draws / np.maximum(time, 1 / np.log10(chains * draws))
