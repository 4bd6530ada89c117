"""What a hybrid model adds to a dynamic one: the priors of its regimes and its passing shocks."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.dynamic.curves import CORRELATION_PRIORS
from bayesmort.models.graph import Graph
from bayesmort.models.priors import log_normal
from bayesmort.models.smooth_curves import add_smooth_curve, smooth_prior
from bayesmort.models.switching.candidates import Candidates

SHOCK_PRIORS = {
    "mean_shock": log_normal(
        "standard deviation of a year's passing shock to the log rate", 0.025, 0.25
    ),
    **smooth_prior("log_shock", 0.35),
    **{
        f"shock_{name}": replace(default, meaning=f"as {name}, for the passing shocks")
        for name, default in CORRELATION_PRIORS.items()
    },
}
REGIME_PRIORS = {
    "switch_rate": log_normal("switches a year, were a regime of any length allowed", 0.14, 0.4),
    "volatility_factor": log_normal("a regime's volatility over `volatility`", 1, 0.15),
}
REVERSION_PRIOR = {
    "reversion_factor": log_normal("a regime's speed of reversion over `reversion`", 1, 0.7)
}
_SHOCK_BY_AGE = ([60, 100], [0.85, 2])  # influenza and heat strike the old
_SHOCK_MODES = 5


def add_shocks(graph: Graph) -> None:
    """Keep `shock`: by age, the size of a shock that lasts for one year, as a share of the rate."""
    graph.prior("shock_common_share")
    graph.prior("shock_correlation_length")
    usual_shape = np.interp(graph.data.age_groups.middles, *_SHOCK_BY_AGE)
    log_shape = np.log(usual_shape) + add_smooth_curve(graph, "log_shock", _SHOCK_MODES)
    graph.keep("shock", graph.prior("mean_shock") * pt.exp(log_shape))


def add_regimes(graph: Graph, candidates: Candidates, reverts_by_regime: bool) -> None:
    """Add the rate of switching, and the factors of each `place` that a regime can take.

    The places are the first regime, the second and so on, and `last`. The last regime always takes
    that one, however many come before it. A factor of a regime that does not occur keeps its prior.
    """
    graph.prior("switch_rate")
    graph.add_dimension("place", [*map(str, range(1, candidates.most + 1)), "last"])
    graph.prior("volatility_factor", over="place")
    if reverts_by_regime:
        graph.prior("reversion_factor", over="place")


def switch_count_log_prior(switch_rate: Tensor, candidates: Candidates, step: int) -> Tensor:
    """For n = 0, 1, ..., the log prior probability of any *one* allowed set of n switching years.

    With odds = exp(switch_rate step) - 1, and N[m] allowed sets of m years, it is

        oddsⁿ / Σ N[m] oddsᵐ.

    So the periods switch independently, conditioned on the set being allowed. If the number is
    unknown, the sum runs to `max_switches`. If the user states the number or the years, they count
    as data on the rate: the sum then runs over every number that the years have room for, and
    other numbers get no weight.

    A forecast uses the same chance in each period, but as a hazard once a regime is long enough.
    That switches more often than this prior does at the same rate, since it conditions on nothing.
    """
    log_odds = pt.log(pt.expm1(switch_rate * step))
    log_set_counts = candidates.log_counts
    log_total = pt.logsumexp(log_set_counts + log_odds * np.arange(len(log_set_counts)))
    switch_counts = np.arange(candidates.most + 1)
    if_too_few = np.where(switch_counts < candidates.fewest, -np.inf, 0)
    return log_odds * switch_counts - log_total + if_too_few
