"""A dynamic model's process, with regimes that end in switching years.

To the process a hybrid model adds:

- for each regime, a normal *slope*: its own departure from the shared trend, smooth over age;
- for each regime, a `volatility_factor`, and if asked for a `reversion_factor`;
- for each year, a passing shock that is correlated over age.

NUTS samples only continuous parameters: those of `default_priors`. Given those and one set of
switching years, all else is linear and normal, so a Kalman filter integrates out the paths, the
slopes and the shocks. The likelihood is the sum of that density over every allowed set of years,
each times its prior: `statespace.switch_sum` computes it. Afterwards `regimes` draws one set of
years, and its slopes, for each posterior draw.

`DynamicDesign.log_probability` is the likelihood here too. This class changes two of its steps:
`system` and `log_density`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor, one_by_one
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.shared_past import offshoot
from bayesmort.maths.statespace import regime_paths, regimes
from bayesmort.maths.statespace.held_out import HeldOut
from bayesmort.maths.statespace.regime_paths import Path
from bayesmort.maths.statespace.regimes import Moments, RegimeSystem, Schedule
from bayesmort.models.dynamic.curves import Curves, correlation
from bayesmort.models.dynamic.design import (
    BoundDynamicDesign,
    DynamicDesign,
    ObservedSystem,
)
from bayesmort.models.dynamic.scales import Observed
from bayesmort.models.hybrid import priors
from bayesmort.models.hybrid.slopes import Slopes
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.setting import Setting
from bayesmort.models.switching.candidates import Candidates, SwitchOptions, positions_of
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.hybrid import HybridFit
from bayesmort.support.threads import results_in_order


class Simulated(NamedTuple):
    """A batch of draws, with each one's switching years and its path given the data."""

    system: RegimeSystem
    schedules: list[Schedule]
    path: Path


@dataclass(frozen=True, kw_only=True, eq=False)
class HybridDesign(DynamicDesign):
    """A process with regimes.

    Attributes
    ----------
    switching
        Which years are allowed.
    new_regimes
        Whether forecasts may switch.
    slopes
        How a regime's trend departs from the shared one, over age.
    reverts_by_regime
        Whether each regime has a factor on the equation's speeds of reversion.
    """

    switching: SwitchOptions
    new_regimes: bool
    slopes: Slopes
    reverts_by_regime: bool

    fit_class: ClassVar[type[HybridFit]] = HybridFit
    system_class: ClassVar[Any] = RegimeSystem

    def variables(self) -> dict[str, Variable]:
        return {
            **super().variables(),
            **self.slopes.variables(),
            "relative_volatility": Variable("age", label="Relative volatility (per √year)"),
            "shock": Variable("age", label="One-year shock (share of the rate)"),
        }

    def default_priors(self) -> dict[str, DefaultPrior]:
        return {
            **super().default_priors(),
            **priors.SHOCK_PRIORS,
            **priors.REGIME_PRIORS,
            **self.slopes.priors(),
            **(priors.REVERSION_PRIOR if self.reverts_by_regime else {}),
        }

    @property
    def has_filter_for_each_age(self) -> bool:
        """A regime's slope ties the ages together, so even independent ones share knots."""
        return False

    def basis_arrays(self, data: MortalityData) -> dict[str, Any]:
        return super().basis_arrays(data) | self.slopes.basis_arrays(data)

    def bind(self, model: Any, setting: Setting) -> "BoundHybridDesign":
        return BoundHybridDesign(model, self, setting)

    # The density.

    def add_parameters(self, shared: Curves) -> None:
        self.process.add_parameters(shared)
        shared.graph.keep("relative_volatility", shared.relative_volatility)
        priors.add_shocks(shared.graph)
        candidates = self.switching.candidates(shared.graph.data)
        priors.add_regimes(shared.graph, candidates, self.reverts_by_regime)
        self.slopes.add_parameters(shared.graph)

    def system(self, setting: Setting, values: Values, horizon: int = 0) -> RegimeSystem:
        """The process's own system, with the regimes' slopes, factors and prior, and the shocks.

        The state at a knot is in units of that age's volatility. The slopes and the shocks are
        shares of the rate, so they are divided by the volatility as a share of the rate.
        """
        knots = self.knots_in(setting)
        step = setting.data.periods.step
        knot_positions = knots.pick(knots.positions)
        state_unit = knots.pick(values["relative_volatility"])

        slopes = self.slopes.prior(setting.basis, values)
        shape = (len(knot_positions), setting.basis.sizes["mode"])
        slope_loading = pt.specify_shape(knots.pick(slopes.loading) / state_unit[:, None], shape)

        shock_sd = knots.pick(values["shock"]) / state_unit
        shock_correlation = correlation("correlated", knot_positions, values, prefix="shock_")
        candidates = self.switching.candidates(setting.data)
        equations = [self.equation(setting, values, horizon)]
        if self.reverts_by_regime:
            (shared,) = equations
            factors = [values["reversion_factor"][place] for place in range(candidates.most + 1)]
            equations = [shared._replace(drift_matrix=f * shared.drift_matrix) for f in factors]
        return regimes.with_regimes(
            [self.discretised(setting, values, equation) for equation in equations],
            knots,
            step,
            slope_loading,
            reverts_to_line=self.process.reverts_to_line,
            slope_covariance=slopes.score_sd**2 * np.eye(shape[1]),
            shock_covariance=shock_sd[:, None] * shock_sd * shock_correlation,
            variance_factors=values["volatility_factor"] ** 2,
            log_prior=priors.switch_count_log_prior(values["switch_rate"], candidates, step),
        )

    def log_density(self, setting: Setting, system: RegimeSystem, observed: Observed) -> Tensor:
        """That of all the observed values, summed over the sets of switching years."""
        allowed = self.switching.candidates(setting.data).allowed
        is_observed = setting.cells.is_observed
        return regimes.log_likelihood(
            system, observed.value, observed.precision, is_observed, allowed
        )

    # Regimes and paths, from the draws.

    def regimes(self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """For each draw, one set of regimes given the data: their `last_year` and parameters."""
        data = setting.data
        candidates = self.switching.candidates(data)
        shape = (draws.sizes["draw"], candidates.most + 1)
        last_years = np.full(shape, np.nan)
        factors = np.full(shape, np.nan)
        places = np.zeros(shape, int)
        slopes = np.full((*shape, setting.basis.sizes["mode"]), np.nan)
        added_steps = np.full((*shape, len(data.ages)), np.nan)  # what a slope adds in a period

        calendar = data.years
        jobs = ((batch, candidates, offshoot(rng)) for batch in self.batches(setting, draws))
        by_draw = _draw_by_draw(results_in_order(_with_drawn_years, jobs))
        for draw, (system, schedule, states) in enumerate(by_draw):
            ends = schedule.bounds[1:]
            its_regimes = np.s_[draw, : len(ends)]
            last_years[its_regimes] = calendar[ends]
            factors[its_regimes] = schedule.variances**0.5
            places[its_regimes] = schedule.places
            slopes[its_regimes], added_steps[its_regimes] = regimes.slopes_of(system, states[ends])

        dims = ("draw", "regime")
        coords = {"regime": np.arange(shape[1]) + 1, "age": data.ages}
        added_drift = xr.DataArray(added_steps / data.periods.step, coords, (*dims, "age"))
        speeds = {}
        if self.reverts_by_regime:
            of_places = np.take_along_axis(draws["reversion_factor"].values.T, places, axis=1)
            of_regimes = xr.DataArray(np.where(np.isnan(last_years), np.nan, of_places), dims=dims)
            speeds["reversion"] = of_regimes * draws["reversion"]
        with_speeds = draws.assign(speeds)
        return xr.Dataset(
            {
                "last_year": (dims, last_years),
                "slope": ((*dims, "mode"), slopes),
                **self.process.regime_parameters(with_speeds, added_drift, data.periods.step),
                **speeds,
                "volatility": xr.DataArray(factors, dims=dims) * draws["volatility"],
            }
        )

    def simulated(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Iterator[Simulated]:
        """Paths given the data, in each draw's own switching years and in any new ones."""
        candidates = self.switching.candidates(setting.data)
        chances = -np.expm1(-draws["switch_rate"].values * setting.data.periods.step)
        by_draw = zip(_switches(setting.data, draws), chances, strict=True)

        def next_schedule(system: RegimeSystem) -> Schedule:
            switches, chance = next(by_draw)
            schedule = Schedule.of(system, switches)
            if not self.new_regimes:
                return schedule
            last_regime_start = schedule.bounds[-2]
            new_switches = candidates.continued(last_regime_start, chance, horizon, rng)
            return schedule.continued(new_switches, rng)

        jobs = (
            (batch, list(map(next_schedule, one_by_one(batch.system))), offshoot(rng))
            for batch in self.batches(setting, draws, horizon)
        )
        return results_in_order(_with_given_years, jobs)

    def paths(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        for batch in self.simulated(setting, draws, horizon, rng):
            yield from batch.path.values

    def prior_path(
        self, setting: Setting, system: RegimeSystem, rng: np.random.Generator
    ) -> np.ndarray:
        switches = self.switching.candidates(setting.data).draw_from_prior(system.log_prior, rng)
        batch_of_one = RegimeSystem(*(array[None] for array in system))
        return regime_paths.simulate(batch_of_one, [Schedule.of(system, switches)], rng).values[0]

    def held_out(self, setting: Setting, draws: xr.Dataset) -> Iterator[tuple[HeldOut, Observed]]:
        """Given each draw's own switching years."""
        by_draw = zip(self.systems(setting, draws), _switches(setting.data, draws), strict=True)
        for (system, observed), switches in by_draw:
            schedule = Schedule.of(system, switches)
            cells = regimes.leave_one_out(system, schedule, observed.value, observed.precision)
            yield cells, observed

    def moments(self, setting: Setting, parameters: xr.Dataset, horizon: int) -> Moments:
        if not {"last_year", "slope"} <= set(parameters):
            raise ValueError(
                "A hybrid model's parameters need each regime's last_year and slope, as in "
                "fit.idata.regimes. fit.moments() takes those of the likeliest years."
            )
        one_draw = parameters.expand_dims("draw", axis=-1)
        system = next(self.systems(setting, one_draw, horizon)).system
        schedule = Schedule.of(system, next(_switches(setting.data, one_draw)))
        slopes = parameters["slope"].transpose("regime", "mode").values
        return regimes.moments(system, schedule, slopes[: len(schedule.variances)])


@dataclass(frozen=True, eq=False)
class BoundHybridDesign(BoundDynamicDesign):
    """A `results.fits.protocol.BoundHybridModel`."""

    design: HybridDesign

    def regimes(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        return self.design.regimes(self.setting, draws, rng)

    @property
    def limit_on_switches(self) -> int | None:
        candidates = self.design.switching.candidates(self.data)
        return candidates.most if candidates.is_limited else None

    def with_new_regimes(self, are_allowed: bool) -> Self:
        model = replace(self.model, new_regimes=are_allowed)  # which checks the value
        return replace(self, model=model, design=replace(self.design, new_regimes=are_allowed))


def _switches(data: MortalityData, draws: xr.Dataset) -> Iterator[tuple[int, ...]]:
    """Each draw's switching years, as positions among the data's years."""
    positions = cache(partial(positions_of, data=data))
    for last_years in draws["last_year"].values.T:
        of_its_regimes = last_years[~np.isnan(last_years)]
        yield positions(tuple(of_its_regimes[:-1]))


def _draw_by_draw(batches: Iterator[Simulated]) -> Iterator[tuple[RegimeSystem, Schedule, Any]]:
    """Each draw's system, its switching years, and its states over time."""
    for batch in batches:
        yield from zip(one_by_one(batch.system), batch.schedules, batch.path.states, strict=True)


def _with_drawn_years(
    batch: ObservedSystem, candidates: Candidates, rng: np.random.Generator
) -> Simulated:
    """Draw each system's switching years from their posterior, and then its path."""
    system, observed = batch
    weights = regimes.weights(system, observed.value, observed.precision, candidates.allowed)
    switches = [candidates.draw(*of_draw, rng) for of_draw in weights]
    schedules = list(map(Schedule.of, one_by_one(system), switches))
    return _with_given_years(batch, schedules, rng)


def _with_given_years(
    batch: ObservedSystem, schedules: list[Schedule], rng: np.random.Generator
) -> Simulated:
    system, observed = batch
    path = regime_paths.conditional(system, schedules, observed.value, observed.precision, rng)
    return Simulated(system, schedules, path)
