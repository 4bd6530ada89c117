"""The split of an interval's width among the future path, the parameters and the fuzziness."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from bayesmort.maths.ranks import in_order, possible_ranks, scored
from bayesmort.results.quantity.intervals import alpha_cut, interval
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.support.arguments import check_count
from bayesmort.support.threads import blocks, in_threads

DEFAULT_PATHS = 3


def sources(sample: FuzzySample, level: float, paths: int) -> xr.Dataset:
    """The interval's `width`, and its parts due to the `path`, the `parameters` and `fuzziness`.

    `paths` futures are simulated for each draw, to tell the first two apart.
    """
    check_count("paths", paths, least=2)
    if sample.is_resampled:
        raise ValueError(
            "A condition ties the future path to the parameters, so they cannot be told apart. "
            "Take the sources from the forecast without it."
        )
    if sample.branches is None:
        raise ValueError(
            f"This {sample.name} has no future path to tell from its parameters. Take it from a "
            "forecast, such as fit.forecast(20), and not from fit.fitted, an improvement or a "
            "one-year view."
        )
    width = _width(interval(sample, level))
    random_width = _width(alpha_cut(sample, 1, level))
    parameters_share: np.ndarray | float = 0.0
    if not sample.has_known_parameters:
        parameters_share = _shared_variance(map(sample.branches, range(paths)))
    return xr.Dataset(
        {
            "width": width,
            "path": random_width * (1 - parameters_share),
            "parameters": random_width * parameters_share,
            "fuzziness": (width - random_width).clip(min=0),
        }
    )


def _width(bounds: xr.Dataset) -> xr.DataArray:
    return bounds["upper"] - bounds["lower"]


def _shared_variance(branches: Iterable[xr.DataArray]) -> np.ndarray:
    """By cell, the share of the variance that a draw's parameters explain.

    In each branch, a draw has the same parameters and another future. By the law of total variance
    the share is the correlation between branches, here the mean over all their pairs. It is taken
    of normal scores, so that neither the quantity's scale nor a few extreme paths sway it.
    """
    scores_by_branch = map(_unit_scores, branches)
    sum_of_earlier = next(scores_by_branch)
    sum_of_correlations = np.zeros(())
    pair_count = 0
    for earlier_count, scores in enumerate(scores_by_branch, start=1):
        sum_of_correlations = sum_of_correlations + (sum_of_earlier * scores).sum(axis=-1)
        pair_count += earlier_count
        sum_of_earlier += scores
    return np.clip(sum_of_correlations / pair_count, 0, 1)


def _unit_scores(draws: xr.DataArray) -> np.ndarray:
    """The draws' normal scores, with a mean of 0 and a length of 1 in each cell.

    They are all 0 where nothing varies.
    """
    from scipy.special import ndtri

    count = draws.sizes["draw"]
    by_cell = draws.values.reshape(-1, count)
    score_of_rank = ndtri((possible_ranks(count) - 0.5) / count)
    scores = np.empty(by_cell.shape)

    def fill(cells: slice) -> None:
        scores[cells] = scored(*in_order(by_cell[cells]), score_of_rank)

    in_threads(fill, blocks(len(by_cell), count))
    scores[np.isnan(by_cell).any(axis=1)] = np.nan
    scores = scores.reshape(draws.shape)
    scores -= scores.mean(axis=-1, keepdims=True)
    lengths = np.linalg.norm(scores, axis=-1, keepdims=True)
    return scores / np.where(lengths > 0, lengths, 1)
