"""Each cell's probability given the other cells, for LOO, with its year's k integrated out.

There is nearly one k for each cell, so importance sampling would fail if they were held fixed. For
each draw, the other years' k give this year's k a normal prior. With the working log rates taken as
normal, a cell's density given the other cells then has a closed form. Quadrature corrects that for
the true likelihood.

Since k sums to 0, the other years would fix this year's k if `a` were held too. So what is held is
the other years' surface, and this year's may move. That moves `a`, the mean over the years, by a
small share of the change. The effect of that on `a`'s wide prior is left out.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.maths.statespace import local_trend
from bayesmort.maths.statespace.held_out import HeldOut
from bayesmort.models.adaptive.paths import AdaptivePaths, with_draws_first
from bayesmort.models.adaptive.scatter import Scatter
from bayesmort.models.likelihoods.likelihood import Likelihood
from bayesmort.models.setting import Setting
from bayesmort.models.variables import Values

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


class NormalCells(NamedTuple):
    """The normal model of the cells, over (cell, draw).

    Attributes
    ----------
    log_rate, precision
        The working log rate, and its precision about the surface.
    mean, variance
        Of the surface, given the other years' k and all the cells of its own year.
    """

    log_rate: np.ndarray
    precision: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    def held_out(self) -> HeldOut:
        """Each working log rate, given the other cells alone."""
        precision = self.precision * (1 - self.precision * self.variance)
        error = self.precision * (self.log_rate - self.mean) / np.sqrt(precision)
        return HeldOut(error, precision)


def given_all_cells(
    setting: Setting,
    paths: AdaptivePaths,
    mean_of: Callable[[Values], np.ndarray],
    scatter: Scatter,
    draws: xr.Dataset,
) -> NormalCells:
    """The normal model at each draw. `mean_of` gives the surface from one draw's values."""
    modes = paths.modes_in(setting)
    is_observed = setting.cells.is_observed
    log_rate, sampling_precision = setting.cells.log_rates
    precisions, means, variances = np.empty((3, is_observed.sum(), draws.sizes["draw"]))
    for draw, values in enumerate(_one_by_one(draws)):
        mean_path = paths.mean_path(modes, values)
        departure, k_precision = local_trend.given_the_rest(
            values["k"] - mean_path, *modes.variances(values), modes.decay
        )
        prior_mean = mean_of({**values, "k": departure + mean_path})
        scatter_variance = np.reshape(scatter.variance(values), (-1, 1))
        precision = sampling_precision / (1 + sampling_precision * scatter_variance)

        # In each year, a regression of the residuals on b.
        total_precision = _of_all_members(precision)
        information = modes.b.T * total_precision.T[:, None] @ modes.b  # over (year, mode, mode)
        information[:, *np.diag_indices(modes.b.shape[1])] += k_precision.T
        gain = modes.b @ np.linalg.inv(information)  # over (year, age, mode)
        score = _of_all_members(precision * (log_rate - prior_mean)).T @ modes.b
        variance = (gain * modes.b).sum(axis=-1).T

        precisions[:, draw] = precision[is_observed]
        means[:, draw] = (prior_mean + (gain @ score[..., None])[..., 0].T)[is_observed]
        variances[:, draw] = np.broadcast_to(variance, is_observed.shape)[is_observed]
    return NormalCells(log_rate[is_observed, None], precisions, means, variances)


def log_probability(
    setting: Setting,
    cells: NormalCells,
    scatter: Scatter,
    likelihood: Likelihood,
    draws: xr.Dataset,
) -> np.ndarray:
    """Over (cell, draw): the normal model's, times the mean ratio of the cell's two likelihoods."""
    is_observed = setting.cells.is_observed
    log_mean_ratio = np.full(cells.precision.shape, -np.inf)
    for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True):
        mean = cells.mean + node * np.sqrt(cells.variance)
        grid = np.zeros((*is_observed.shape, draws.sizes["draw"]))
        grid[is_observed] = mean
        dims = ("population", "age", "year", "draw")[-grid.ndim :]
        at_node = draws.drop_vars("k").assign(mean=(dims, grid))
        exact = likelihood.pointwise(
            setting.cells, lambda values: scatter.about(values["mean"], values), at_node
        )
        error = (cells.log_rate - mean) * np.sqrt(cells.precision)
        normal = HeldOut(error, cells.precision).log_density
        log_mean_ratio = np.logaddexp(log_mean_ratio, np.log(weight) + exact - normal)
    return cells.held_out().log_density + log_mean_ratio


def _of_all_members(by_cell: np.ndarray) -> np.ndarray:
    """Over (age, year): the sum over the populations, if there are several."""
    return by_cell.sum(axis=0) if by_cell.ndim == 3 else by_cell


def _one_by_one(draws: xr.Dataset) -> Iterator[Values]:
    arrays = with_draws_first(draws)
    for draw in range(draws.sizes["draw"]):
        yield {name: array[draw] for name, array in arrays.items()}
