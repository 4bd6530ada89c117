"""A speed of reversion, which is one number for all ages or is smooth over age."""

from dataclasses import dataclass, replace

import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.graph import Graph
from bayesmort.models.priors import DefaultPrior, log_normal
from bayesmort.models.smooth_curves import add_smooth_curve, smooth_prior
from bayesmort.models.variables import Variable

REVERSION = Variable("age", label="Speed of reversion (per year)")
BY_AGE_PRIOR = smooth_prior("log_reversion", 0.7)
_MODES = 4
_PRIOR = log_normal("β: yearly rate of return to the trend, at all ages", 0.05, 1)


@dataclass(frozen=True)
class FilterReversion:
    """A filter's β, `reversion`. If it `is_by_age`, it is `mean_reversion` times a smooth shape."""

    is_by_age: bool

    def priors(self) -> dict[str, DefaultPrior]:
        """Those of the parameters that `add` adds."""
        if not self.is_by_age:
            return {"reversion": _PRIOR}
        meaning = "β: yearly rate of return to the trend, at a typical age"
        return {"mean_reversion": replace(_PRIOR, meaning=meaning), **BY_AGE_PRIOR}

    def variables(self) -> dict[str, Variable]:
        """Those that `add` keeps."""
        return {"reversion": REVERSION} if self.is_by_age else {}

    def add(self, graph: Graph) -> Tensor:
        """Add `reversion`, and give it."""
        if not self.is_by_age:
            return graph.prior("reversion")
        return graph.keep("reversion", graph.prior("mean_reversion") * add_shape_over_age(graph))


def add_shape_over_age(graph: Graph) -> Tensor:
    """Add the smooth factor by which an age's speed departs from the typical one."""
    return pt.exp(add_smooth_curve(graph, "log_reversion", _MODES))
