"""Forecasts of `hybrid-cir`, which step with the square root itself."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.maths.statespace import regime_paths, regimes, square_root
from bayesmort.models.dynamic.cir import volatility_growth
from bayesmort.models.hybrid.design import HybridDesign, Simulated
from bayesmort.models.setting import Setting
from bayesmort.results.fits.hybrid import SquareRootHybridFit

_LOWEST_LEVEL = 0.01  # of the shared long-run level: the square root's steps need a positive one


class _Ahead(NamedTuple):
    """What the square-root process takes from the normal paths. Each also has an axis of draws."""

    start: np.ndarray  # (age,)
    passing_shocks: np.ndarray  # (age, time)
    added_steps: np.ndarray  # (age, step): what the regime's slope adds
    volatility_factors: np.ndarray  # (step,)
    places: np.ndarray  # (step,): of the step's regime
    mean: np.ndarray  # (age, time): the shared mean path
    standard_shocks: np.ndarray  # (age, step)


class SquareRootHybridDesign(HybridDesign):
    """A forecast takes its start, its regimes and its passing shocks from the normal path."""

    fit_class = SquareRootHybridFit

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Triangular:
        step = setting.data.periods.step
        last_time = len(setting.data.years) - 1
        batches = self.simulated(setting, draws, horizon, rng)
        by_field = zip(*(_ahead_of(batch, last_time, rng) for batch in batches), strict=True)
        ahead = _Ahead(*(np.moveaxis(np.concatenate(arrays), 0, -1) for arrays in by_field))

        shared_long_run = draws["long_run"].values
        growth = volatility_growth(draws)
        rates = [ahead.start]
        for index in range(horizon):
            reversion = draws["reversion"].values
            if self.reverts_by_regime:
                factors = draws["reversion_factor"].values
                reversion = reversion * np.take_along_axis(factors, ahead.places[[index]], axis=0)
            # The level that keeps the mean on the shared path, plus what the regime adds.
            mean_step = ahead.mean[:, index + 1] - ahead.mean[:, index]
            share_closed = -np.expm1(-step * reversion)
            gap = (mean_step + ahead.added_steps[:, index]) / share_closed
            long_run = ahead.mean[:, index] + gap
            long_run = np.maximum(long_run, _LOWEST_LEVEL * shared_long_run)
            grown = np.exp(growth * step * (last_time + index))
            volatility = ahead.volatility_factors[index] * draws["volatility"].values * grown
            shocks = ahead.standard_shocks[:, [index]]
            one_step = square_root.continued(
                rates[-1], reversion, long_run, volatility, growth, step, shocks
            )
            rates.append(one_step[:, 1])
        with_shocks = np.stack(rates, axis=1) + ahead.passing_shocks
        return Triangular(self.process.scale.log_rates(with_shocks))


def _ahead_of(batch: Simulated, last_time: int, rng: np.random.Generator) -> _Ahead:
    """From the data's last year on, with the draws first."""
    system, schedules, path = batch
    later_states = path.states[:, last_time + 1 :]
    return _Ahead(
        start=np.maximum(path.values[..., last_time] - path.passing[..., last_time], 0),
        passing_shocks=path.passing[..., last_time:],
        added_steps=regimes.slopes_of(system, later_states).by_age.mT,
        volatility_factors=np.sqrt([schedule.by_step[last_time:] for schedule in schedules]),
        places=np.array([schedule.places_by_step[last_time:] for schedule in schedules]),
        mean=system.mean[..., last_time:],
        standard_shocks=regime_paths.standard_shocks(system, later_states.shape[1], rng),
    )
