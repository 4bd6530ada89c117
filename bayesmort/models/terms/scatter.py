"""The parameters of a crisp likelihood, as terms."""

from dataclasses import dataclass

import pytensor.tensor as pt

from bayesmort.models.graph import Graph
from bayesmort.models.priors import DefaultPrior, log_normal
from bayesmort.models.smooth_curves import add_smooth_curve, smooth_prior
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Variable

SIGMA = Variable("age", label="SD of the log rate")
_SMOOTH_MODES = 6


@dataclass(frozen=True)
class ScatterByAge(Term):
    """`sigma`, for the normal likelihood: free at each age."""

    def variables(self) -> dict[str, Variable]:
        return {"sigma": SIGMA}

    def priors(self) -> dict[str, DefaultPrior]:
        meaning = "standard deviation of a log rate by age, beyond sampling noise"
        return {"sigma": log_normal(meaning, 0.04, 1)}

    def build(self, graph: Graph) -> None:
        graph.prior("sigma")


@dataclass(frozen=True)
class SmoothScatterByAge(Term):
    """`sigma`, for the normal likelihood: `scatter` times a smooth shape over age.

    Under a formula that is smooth in age itself, a free `sigma` could write off any few ages as
    noise, and the posterior would have a mode for each choice.
    """

    def variables(self) -> dict[str, Variable]:
        return {"sigma": SIGMA}

    def priors(self) -> dict[str, DefaultPrior]:
        size = log_normal(
            "a cell's standard deviation beyond sampling, at a typical age", 0.025, 0.7
        )
        return {"scatter": size, **smooth_prior("log_scatter", 1)}

    def build(self, graph: Graph) -> None:
        shape = pt.exp(add_smooth_curve(graph, "log_scatter", _SMOOTH_MODES))
        graph.keep("sigma", graph.prior("scatter") * shape)


@dataclass(frozen=True)
class Overdispersion(Term):
    """`overdispersion`, for the negative binomial likelihood, with a log-normal prior."""

    median: float = 0.04
    log_sd: float = 1

    def variables(self) -> dict[str, Variable]:
        return {"overdispersion": Variable()}

    def priors(self) -> dict[str, DefaultPrior]:
        meaning = "coefficient of variation of a cell's rate"
        return {"overdispersion": log_normal(meaning, self.median, self.log_sd)}

    def build(self, graph: Graph) -> None:
        graph.prior("overdispersion")


# What each crisp likelihood needs, by its name.
SCATTER_TERMS: dict[str, list[Term]] = {
    "normal": [ScatterByAge()],
    "poisson": [],
    "negative-binomial": [Overdispersion()],
}
