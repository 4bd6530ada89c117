"""From a process to the density of the deaths, and to paths given the data.

NUTS samples only the parameters. For each value of them:

1. `Process.equation` gives the stochastic differential equation at each age.
2. `discretise` turns it into the exact steps of a linear normal *system*, whose state lives at a
   few ages, the *knots*.
3. `Scale.observed` turns the deaths into normal observations of the equation's value.
4. A Kalman filter gives the density of those, with the paths integrated out.

Paths are drawn afterwards, one for each draw, given the data.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.traversal import ancestors
from scipy.special import ndtr

from bayesmort.compiler.graphs import Tensor, each_batch, interpreted, one_by_one
from bayesmort.compiler.kernel import Kernel
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.triangular import Triangular
from bayesmort.maths.poisson import draw_deaths
from bayesmort.maths.statespace import kalman, paths
from bayesmort.maths.statespace.held_out import HeldOut
from bayesmort.maths.statespace.regimes import Moments
from bayesmort.maths.statespace.system import Equation, Knots, System, discretise
from bayesmort.models.ages.basis import positions
from bayesmort.models.coordinates import vector_signature
from bayesmort.models.design import BoundDesign, Design
from bayesmort.models.dynamic import curves
from bayesmort.models.dynamic.process import Process
from bayesmort.models.dynamic.scales import Observed
from bayesmort.models.graph import Graph, Scope
from bayesmort.models.likelihoods import few_deaths
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.setting import Setting
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.dynamic import DynamicFit
from bayesmort.sampling.pymc_hooks import mark_as_joint

_FILTER = Kernel(kalman.log_likelihood, 6)


class ObservedSystem(NamedTuple):
    """The arrays of one draw, or of a batch of draws along their first axis."""

    system: Any  # a System, or a hybrid model's RegimeSystem
    observed: Observed


@dataclass(frozen=True, kw_only=True, eq=False)
class DynamicDesign(Design):
    """A process with one regime. `noise` and `knots` are the model's options of those names."""

    process: Process
    noise: str
    knots: int

    fit_class: ClassVar[type[DynamicFit]] = DynamicFit
    system_class: ClassVar[Any] = System

    def variables(self) -> dict[str, Variable]:
        return curves.VARIABLES | self.process.variables()

    def default_priors(self) -> dict[str, DefaultPrior]:
        return curves.PRIORS | self._correlation_priors | self.process.priors()

    @property
    def has_noise_in_logs(self) -> bool:
        return self.process.scale.is_logarithmic

    @property
    def has_filter_for_each_age(self) -> bool:
        """Whether the ages are independent, and so need no knots."""
        return self.noise == "independent"

    def basis_arrays(self, data: MortalityData) -> dict[str, Any]:
        knots = Knots.spread(positions(data.age_groups), self.knots, self.has_filter_for_each_age)
        return {"position": ("age", knots.positions), "knot_index": ("knot", knots.age_index)}

    def cautions(self, setting: Setting) -> tuple[str, ...]:
        approximation = few_deaths.OF_LOG_RATES if self.has_noise_in_logs else few_deaths.OF_RATES
        return approximation.cautions(setting.data, setting.expected_deaths)

    def bind(self, model: Any, setting: Setting) -> "BoundDynamicDesign":
        return BoundDynamicDesign(model, self, setting)

    # The density.

    def add_variables(self, setting: Setting) -> None:
        graph = Graph(Scope(setting, self.variables()))
        self.add_parameters(curves.Curves(graph, self.noise))
        for name in ("scatter", *self._correlation_priors):
            graph.prior(name)
        _add_deaths(self, setting)

    def add_parameters(self, shared: curves.Curves) -> None:
        """Add those that `system` reads, apart from the correlation's."""
        self.process.add_parameters(shared)

    def system(self, setting: Setting, values: Values, horizon: int = 0) -> Any:
        """The graph of the discrete system, through the data's years and `horizon` more."""
        return self.discretised(setting, values, self.equation(setting, values, horizon))

    def equation(self, setting: Setting, values: Values, horizon: int) -> Equation:
        """The process's equation, through the data's years and `horizon` more."""
        step = setting.data.periods.step
        times = step * np.arange(len(setting.data.years) + horizon, dtype=float)
        return self.process.equation(values, times)

    def discretised(self, setting: Setting, values: Values, equation: Equation) -> System:
        """An equation's exact steps at the knots."""
        knots = self.knots_in(setting)
        step = setting.data.periods.step
        correlation = curves.correlation(self.noise, knots.pick(knots.positions), values)
        return System(*map(pt.as_tensor, discretise(equation, knots, correlation, step)))

    def log_density(self, setting: Setting, system: Any, observed: Observed) -> Tensor:
        """That of all the observed values, with the paths integrated out."""
        knots = self.knots_in(setting)
        return _FILTER.value(
            knots.in_blocks(observed.value - system.mean),
            knots.in_blocks(observed.precision),
            system.loading,
            system.transition,
            system.covariance,
            system.scale,
            knots.left,
        )

    def log_probability(self, setting: Setting, deaths: Tensor, values: Values) -> Tensor:
        """The likelihood: that of all the deaths together, given the parameters."""
        scale = self.process.scale
        observed = scale.observed(setting.cells, deaths, values["scatter"])
        log_density = self.log_density(setting, self.system(setting, values), observed)
        return scale.log_probability_of_deaths(log_density, observed)

    def knots_in(self, setting: Setting) -> Knots:
        """The knots that this fit's basis holds."""
        basis = setting.basis
        return Knots(
            basis["position"].values, basis["knot_index"].values, self.has_filter_for_each_age
        )

    # Paths, from the draws.

    def batches(
        self, setting: Setting, draws: xr.Dataset, horizon: int = 0
    ) -> Iterator[ObservedSystem]:
        """The arrays of several draws at a time."""
        deaths = pt.as_tensor(setting.cells.deaths)

        def graph(values: Values) -> list[Tensor]:
            observed = self.process.scale.observed(setting.cells, deaths, values["scatter"])
            return [*self.system(setting, values, horizon), *observed]

        for *system, value, precision, to_deaths in each_batch(graph, draws):
            yield ObservedSystem(self.system_class(*system), Observed(value, precision, to_deaths))

    def systems(
        self, setting: Setting, draws: xr.Dataset, horizon: int = 0
    ) -> Iterator[ObservedSystem]:
        """The arrays of each draw in turn."""
        for batch in self.batches(setting, draws, horizon):
            yield from map(ObservedSystem, one_by_one(batch.system), one_by_one(batch.observed))

    def paths(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """For each draw, the equation's value over (age, time), drawn given the data."""
        knots = self.knots_in(setting)
        for system, observed in self.systems(setting, draws, horizon):
            yield paths.conditional(system, knots, observed.value, observed.precision, rng)

    def prior_path(self, setting: Setting, system: Any, rng: np.random.Generator) -> np.ndarray:
        """The equation's value over (age, time), drawn without regard to the data."""
        return paths.simulate(system, self.knots_in(setting), rng)

    def held_out(self, setting: Setting, draws: xr.Dataset) -> Iterator[tuple[HeldOut, Observed]]:
        """For each draw, each observed value given all the others."""
        knots = self.knots_in(setting)
        for system, observed in self.systems(setting, draws):
            yield paths.leave_one_out(system, knots, observed.value, observed.precision), observed

    def moments(self, setting: Setting, parameters: xr.Dataset, horizon: int) -> Moments:
        """At one value of the parameters, without regard to the data."""
        one_draw = parameters.expand_dims("draw", axis=-1)
        system = next(self.systems(setting, one_draw, horizon)).system
        return Moments(system.mean, paths.variance(system, self.knots_in(setting)))

    def fitted(self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator) -> Triangular:
        values = np.stack(list(self.paths(setting, draws, 0, rng)), axis=-1)
        return Triangular(self.process.scale.log_rates(values))

    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Triangular:
        # Copies, so that the earlier years of each path are freed.
        ends = [path[:, -1 - horizon :].copy() for path in self.paths(setting, draws, horizon, rng)]
        return Triangular(self.process.scale.log_rates(np.stack(ends, axis=-1)))

    def scatter(
        self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        return draws["scatter"].values * rng.standard_normal(shape)

    def pointwise_log_likelihood(self, setting: Setting, draws: xr.Dataset) -> np.ndarray:
        by_draw = self.held_out(setting, draws)
        return np.column_stack([cells.log_density + given.to_deaths for cells, given in by_draw])

    def probability_below(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        return ndtr(np.column_stack([cells.error for cells, _ in self.held_out(setting, draws)]))

    @property
    def _correlation_priors(self) -> dict[str, DefaultPrior]:
        return curves.CORRELATION_PRIORS if self.noise == "correlated" else {}


@dataclass(frozen=True, eq=False)
class BoundDynamicDesign(BoundDesign):
    """A `results.fits.protocol.BoundDynamicModel`."""

    design: DynamicDesign

    def moments(self, parameters: xr.Dataset, horizon: int) -> xr.Dataset:
        of_value = self.design.moments(self.setting, parameters, horizon)
        of_rate = self.design.process.scale.moments(of_value.mean, of_value.variance)
        years = np.r_[self.data.years, self.data.periods.following(horizon)]
        arrays = {name: (("age", "year"), moment) for name, moment in of_rate.items()}
        return xr.Dataset(arrays, {"age": self.data.ages, "year": years})


def _add_deaths(design: DynamicDesign, setting: Setting) -> None:
    """Add the observed `deaths`, as one random vector that depends on the system's parameters."""
    named = dict(pm.modelcontext(None).named_vars)
    outputs = [*design.system(setting, named), named["scatter"]]
    needed = set(ancestors(outputs, blockers=named.values()))
    inputs = {name: variable for name, variable in named.items() if variable in needed}
    shapes = {name: variable.type.shape for name, variable in inputs.items()}

    def log_probability(deaths: Tensor, _exposure: Tensor, *stand_ins: Tensor) -> Tensor:
        values = {
            name: pt.specify_shape(stand_in, shape)
            for (name, shape), stand_in in zip(shapes.items(), stand_ins, strict=True)
        }
        return design.log_probability(setting, deaths, values)

    deaths = pm.CustomDist(
        "deaths",
        setting.cells.exposure,  # which tells PyMC the vector's length
        *inputs.values(),
        logp=log_probability,
        random=_RandomDeaths(design, setting, shapes),
        signature=f"(n),{vector_signature(list(inputs.values()))}",
        observed=setting.cells.deaths,
        dims="cell",
    )
    mark_as_joint(deaths)


class _RandomDeaths:
    """Deaths on a new path of the equation, for PyMC's predictive sampling."""

    def __init__(
        self, design: DynamicDesign, setting: Setting, shapes: Mapping[str, tuple[int, ...]]
    ) -> None:
        self.design = design
        self.setting = setting
        self.shapes = shapes
        self.system_at: Any = None  # made on first use, which most fits never come to

    def __call__(
        self, exposure: np.ndarray, *inputs: np.ndarray, rng: np.random.Generator, size: Any
    ) -> np.ndarray:
        if self.system_at is None:
            symbols = {name: pt.tensor(shape=shape) for name, shape in self.shapes.items()}
            graph = self.design.system(self.setting, symbols)
            self.system_at = interpreted(list(symbols.values()), graph)
        system = self.design.system_class(*self.system_at(*inputs))
        path = self.design.prior_path(self.setting, system, rng)

        scatter = dict(zip(self.shapes, inputs, strict=True))["scatter"]
        log_rates = rng.normal(self.design.process.scale.log_rates(path), scatter)
        rates = np.nan_to_num(np.exp(log_rates))[self.setting.cells.is_observed]
        return draw_deaths(rates * exposure, rng).astype(float)
