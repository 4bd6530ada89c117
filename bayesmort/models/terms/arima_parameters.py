"""The coefficients `ar` and `ma` of a term's ARIMA process. `start` is put before each name."""

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.graph import Graph
from bayesmort.models.priors import DefaultPrior, Prior
from bayesmort.models.terms import arima
from bayesmort.models.variables import Variable

_PARTIAL = Prior("Triangular", lower=-1, c=0, upper=1)


def variables(order: tuple[int, int, int], start: str = "") -> dict[str, Variable]:
    """The coefficients by lag."""
    return {start + part: Variable(f"{start}{part}_lag") for part in arima.lag_counts(order)}


def priors(order: tuple[int, int, int], start: str = "") -> dict[str, DefaultPrior]:
    """Those of the partial autocorrelations, which keep the process stationary and invertible."""
    return {
        f"{start}{part}_partial": DefaultPrior(
            f"partial autocorrelations that give the {part.upper()} coefficients",
            _PARTIAL,
            support=(-1, 1),
        )
        for part in arima.lag_counts(order)
    }


def add(graph: Graph, order: tuple[int, int, int], lags: int, start: str = "") -> Tensor:
    """Add the coefficients, and give the autocovariances for a volatility of 1, or else None."""
    if not arima.lag_counts(order):
        return None
    partials: dict[str, list[Tensor]] = {"ar": [], "ma": []}
    for part, count in arima.lag_counts(order).items():
        graph.add_dimension(f"{start}{part}_lag", np.arange(1, count + 1))
        by_lag = graph.prior(f"{start}{part}_partial", f"{start}{part}_lag")
        partials[part] = [by_lag[lag] for lag in range(count)]
    coefficients = arima.coefficients(partials["ar"], partials["ma"])
    for part, by_lag in coefficients._asdict().items():
        if by_lag:
            graph.keep(start + part, pt.stack(by_lag))
    return arima.autocovariance(*coefficients, lags=lags)
