"""A cohort effect: an ARIMA process over the year of birth, less a polynomial."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.models.ages.smoothing import differences
from bayesmort.models.coordinates import sample_in
from bayesmort.models.graph import Graph, adapted_prior
from bayesmort.models.lexis import Grid, powers_of
from bayesmort.models.priors import POSITIVE, DefaultPrior, Prior, normal
from bayesmort.models.scoring import Unknown, moves_that_keep
from bayesmort.models.terms import arima, arima_parameters
from bayesmort.models.terms.future import Future
from bayesmort.models.terms.guide import evidence_on, unit_of
from bayesmort.models.terms.path import Steps, centred_sums, law_of_steps
from bayesmort.models.terms.rough_fit import RoughlyFitted
from bayesmort.models.terms.scalar import add_drift
from bayesmort.models.terms.series_coordinates import likeliest_root, series_coordinates
from bayesmort.models.variables import Variable, check_name
from bayesmort.support.arguments import check_choice

_VOLATILITY = Prior("HalfNormal", sigma=0.05)
_ROUGH_VOLATILITY = 0.02


@dataclass(frozen=True)
class CohortEffect(RoughlyFitted):
    """A value for each year of birth, which a forecast carries on to unborn cohorts.

        g[c] = process[c] - polynomial[c]

    The process is ARIMA. The polynomial is its least-squares fit over the data's cohorts, so that
    with a `degree` of 1, Σ g = Σ c g = 0 there. A cell of wider groups takes the mean of its
    cohorts. A cohort that is seen in few cells stays near what its neighbours imply.

    The default priors suit an effect that is added to the log rate with a factor near 1.

    Parameters
    ----------
    name : str, default "g"
        Of the effect. It starts the names of its parameters, as in `g_volatility` and `g_ar`.
    arima : tuple of int, default (1, 1, 0)
        The order (p, d, q) of the process. With a d of 0 the process returns to its mean.
    degree : {0, 1}, default 1
        That of the polynomial. A level by age and a drifting index can stand in for any straight
        line in the year of birth, so the data cannot tell its slope. With 0 the process drifts.
    prefix : str, default ""
        It is put before each name.

    Examples
    --------
    >>> from bayesmort import parts
    >>> list(parts.CohortEffect().priors())
    ['g_volatility', 'g_ar_partial']
    """

    name: str = "g"
    _: KW_ONLY
    arima: tuple[int, int, int] = (1, 1, 0)
    degree: int = 1
    # A curve would go on bending the forecast, unless other terms took it in.
    _degrees: ClassVar[tuple[str, ...]] = ("0", "1")

    def __post_init__(self) -> None:
        check_name(self.name)
        object.__setattr__(self, "arima", arima.checked_order(self.arima, may_be_stationary=True))
        check_choice("degree", str(self.degree), self._degrees)
        object.__setattr__(self, "degree", int(self.degree))

    def variables(self) -> dict[str, Variable]:
        return {
            self.name: Variable("cohort", label="Cohort effect"),
            f"{self.name}_polynomial": Variable(f"{self.name}_power"),
            **arima_parameters.variables(self.arima, f"{self.name}_"),
        }

    def priors(self) -> dict[str, DefaultPrior]:
        effect = self.prefix + self.name
        priors = {}
        if self._has_drift:
            meaning = f"mean change of {effect} from one cohort to the next"
            priors[f"{self.name}_drift"] = normal(meaning, 0, 0.01, self._scaling)
        meaning = f"standard deviation of the shocks to {effect}"
        priors[f"{self.name}_volatility"] = DefaultPrior(
            meaning, _VOLATILITY, adaptation=self._scaling, support=POSITIVE
        )
        return priors | arima_parameters.priors(self.arima, f"{self.name}_")

    def build(self, graph: Graph) -> None:
        name = self.name
        cohorts = graph.labels("cohort")
        is_integrated = self.arima[1] == 1
        to_process = centred_sums(len(cohorts) - 1) if is_integrated else np.eye(len(cohorts))
        count = to_process.shape[1]
        powers = powers_of(cohorts, cohorts, self.degree)
        to_polynomial = np.linalg.pinv(powers) @ to_process
        to_effect = to_process - powers @ to_polynomial

        unit = unit_of(graph, name)
        steps = Steps(
            mean=add_drift(graph, f"{name}_drift", unit) if self._has_drift else 0.0,
            sd=adapted_prior(graph, f"{name}_volatility", scale=unit),
            autocovariance=arima_parameters.add(graph, self.arima, count, f"{name}_"),
        )
        evidence = evidence_on(graph, name).through(to_effect)
        if steps.autocovariance is None:
            coordinates = evidence.coordinates(steps.mean, steps.sd)
        else:
            root = likeliest_root(evidence_on(graph, name, is_alone=True).through(to_effect), unit)
            coordinates = series_coordinates(evidence, steps, root)
        series = sample_in(coordinates, graph.name(name), law_of_steps(steps, count)).value
        graph.add_dimension(f"{name}_power", np.arange(self.degree + 1))
        graph.keep(f"{name}_polynomial", pt.dot(to_polynomial, series))
        graph.keep(name, pt.dot(to_effect, series))

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        # The process goes on, and so does the polynomial that was taken out of it.
        name = self.name
        cohorts = draws["cohort"].values
        coefficients = draws[f"{name}_polynomial"].values
        process = draws[name].values + powers_of(cohorts, cohorts, self.degree) @ coefficients
        shocks = future.rng.standard_normal(future.shape("cohort"))
        later = arima.continued_series(process, draws, f"{name}_", self.arima, shocks)
        return {
            name: later - powers_of(future.labels("cohort"), cohorts, self.degree) @ coefficients
        }

    @property
    def _has_drift(self) -> bool:
        """A straight line that is taken out again would have no effect."""
        return self.degree == 0 and self.arima[1] == 1

    @property
    def _scaling(self) -> str:
        """Words on how the model's guide scales the default priors, if it does."""
        return ""

    def _unknowns(self, grid: Grid, units: Mapping[str, float]) -> dict[str, Unknown]:
        moves = moves_that_keep(powers_of(grid.cohorts, grid.cohorts, self.degree).T)
        volatility = _ROUGH_VOLATILITY * units.get(self.prefix + self.name, 1)
        return {self.name: Unknown("cohort", moves, differences(grid.cohorts, 1) / volatility)}
