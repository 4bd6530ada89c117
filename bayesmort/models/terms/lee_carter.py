"""Lee-Carter's product b k."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np
import xarray as xr

from bayesmort.models.graph import Graph, adapted_prior, earlier_values
from bayesmort.models.priors import POSITIVE, DefaultPrior, Prior, log_normal, normal
from bayesmort.models.terms import arima, arima_parameters
from bayesmort.models.terms.future import Future
from bayesmort.models.terms.guide import pilot_guide_of
from bayesmort.models.terms.path import Steps, add_path
from bayesmort.models.terms.sensitivity import add_sensitivity
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Variable

B = Variable("age", label="Log rate per unit of k")
K = Variable("year", label="Period index")
_PRIORS = {
    "b": DefaultPrior(
        "sensitivity to k by age; a prior of your own must be Normal",
        None,
        adaptation="a random walk over age, given Σb = 1",
    ),
    "b_roughness": log_normal("step of that walk, relative to the mean |b|", 0.5, 0.7),
    "drift": normal("mean step of k", 0, 0.05, "× step / mean |b|"),
    "volatility": DefaultPrior(
        "standard deviation of the shocks to k",
        Prior("HalfNormal", sigma=0.1),
        adaptation="× √step / mean |b|",
        support=POSITIVE,
    ),
}


@dataclass(frozen=True)
class LeeCarterTerm(Term):
    """`b` by age and `k` by year, for the product b k, with Σb = 1 and Σk = 0.

        b[x] is a random walk over age, with steps of size b_roughness
        k[t] = k[t-1] + drift + volatility ε[t]

    The priors are those of `lc`. It samples best when `b * k` carries most of the change. Only the
    priors tell two such terms apart, so a model with two samples slowly.

    Parameters
    ----------
    arima : tuple of int, default (0, 1, 0)
        The order (p, 1, q) of k. The default is the random walk with drift. Any other adds the
        coefficients `ar` and `ma`.
    prefix : str, default ""
        It is put before each name, as in `second_b` and `second_drift`.

    Examples
    --------
    >>> from bayesmort import parts
    >>> list(parts.LeeCarterTerm(arima=(1, 1, 0)).priors())
    ['b', 'b_roughness', 'drift', 'volatility', 'ar_partial']
    """

    _: KW_ONLY
    arima: tuple[int, int, int] = (0, 1, 0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "arima", arima.checked_order(self.arima))

    def variables(self) -> dict[str, Variable]:
        return {"b": B, "k": K, **arima_parameters.variables(self.arima)}

    def priors(self) -> dict[str, DefaultPrior]:
        return _PRIORS | arima_parameters.priors(self.arima)

    def build(self, graph: Graph) -> None:
        guide = pilot_guide_of(graph)
        pilot = guide.pilot_of_product(self.prefix)
        stretch = add_sensitivity(graph, pilot, guide.skew_of_b(earlier_values(graph)))

        step = graph.data.periods.step
        drift = adapted_prior(graph, "drift", scale=pilot.unit * step)
        volatility = adapted_prior(graph, "volatility", scale=pilot.unit * np.sqrt(step))
        autocovariance = arima_parameters.add(graph, self.arima, lags=len(graph.data.years) - 1)
        add_path(graph, "k", Steps(drift, volatility, autocovariance), pilot, stretch)

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        shocks = future.rng.standard_normal(future.shape("year"))
        from_last_year = arima.continued(draws, shocks)
        return {"k": from_last_year[1:]}

    def check_priors(self, chosen: Mapping[str, Prior]) -> None:
        if "b" not in chosen:
            return
        b = f"{self.prefix}b"
        if chosen["b"].distribution != "Normal" or set(chosen["b"].parameters) != {"mu", "sigma"}:
            raise ValueError(
                f"The prior of {b} must be Normal with mu and sigma, since Σb is fixed."
            )
        if "b_roughness" in chosen:
            raise ValueError(f"{b}_roughness has no effect when {b} has a prior of its own.")

    @property
    def years_needed(self) -> int:
        return super().years_needed + sum(arima.lag_counts(self.arima).values())
