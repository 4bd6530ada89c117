"""The Milevsky-Promislow model, with one filter or two."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths.statespace.system import Equation
from bayesmort.models.dynamic.curves import Curves
from bayesmort.models.dynamic.design import DynamicDesign
from bayesmort.models.dynamic.model import RevertingModel
from bayesmort.models.dynamic.process import Process, straight_line
from bayesmort.models.dynamic.reversion import FilterReversion
from bayesmort.models.priors import DefaultPrior, log_normal
from bayesmort.models.variables import Values, Variable
from bayesmort.results.fits.dynamic import DynamicFit
from bayesmort.support.arguments import check_choice

_TWO_FILTERS = {
    "extra_reversion": log_normal("how much faster the second filter returns", 0.7, 0.6),
    "second_weight": log_normal("the second filter's volatility over the first's", 1, 0.6),
}
_COUPLING = {"coupling": log_normal("ω: the filters' yearly pull on each other", 0.2, 0.6)}
_PRIORS_OF_FILTERS = {
    "one": {},
    "dependent": _TWO_FILTERS,
    "independent": _TWO_FILTERS,
    "vector": _TWO_FILTERS | _COUPLING,
}


@dataclass(frozen=True, kw_only=True)
class MilevskyPromislow(RevertingModel[DynamicFit]):
    """Sections 1.8 and 1.11 of Rossa, Socha and Szymański (2018).

        log μ[x](t) = level[x] + trend[x] t + volatility[x] z[x](t)
        dz = -reversion z dt + dw,    z(0) = 0

    Parameters
    ----------
    filters : {"one", "dependent", "independent", "vector"}, default "one"
        With `dependent` or `independent`, z = z₁ + z₂, and the two filters have one w or two. With
        `vector`, z is the first of two components that pull on each other.
    reversion_by_age : bool, default False
        Lets the speed of reversion, β, vary smoothly over age.
    noise : {"correlated", "independent", "common"}, default "correlated"
        How the ages' Wiener processes relate: with a correlation that is estimated, not at all, or
        as the book's single w(t).
    knots : int, default 24
        The most ages that carry a state. The noise at other ages is a blend of their neighbours'.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Rossa, A., Socha, L. and Szymański, A. (2018). Hybrid Dynamic and Fuzzy Models of Mortality.
    Łódź University Press. Sections 1.8 and 1.11.

    Examples
    --------
    >>> import bayesmort as bm
    >>> data = bm.load_example(sex="male").abridge()
    >>> fit = bm.model("mp").fit(data, seed=1, progress=False)
    >>> list(fit.moments())
    ['mean', 'variance', 'log_mean', 'log_variance']
    """

    name: ClassVar[str] = "mp"
    filters: str = "one"

    def _design(self) -> DynamicDesign:
        process = Filters(self.filters, FilterReversion(self.reversion_by_age))
        return DynamicDesign(process=process, noise=self.noise, knots=self.knots)


@dataclass(frozen=True)
class Filters(Process):
    """A line, and filters that revert to it. `kind` is the model's option `filters`."""

    kind: str
    reversion: FilterReversion
    reverts_to_line = True

    def __post_init__(self) -> None:
        check_choice("filters", self.kind, _PRIORS_OF_FILTERS)

    def priors(self) -> dict[str, DefaultPrior]:
        return self.reversion.priors() | _PRIORS_OF_FILTERS[self.kind]

    def variables(self) -> dict[str, Variable]:
        return self.reversion.variables()

    def add_parameters(self, curves: Curves) -> None:
        curves.add_line()
        curves.add_volatility()
        self.reversion.add(curves.graph)
        for name in _PRIORS_OF_FILTERS[self.kind]:
            curves.graph.prior(name)

    def equation(self, values: Values, times: np.ndarray) -> Equation:
        mean = straight_line(values, times)
        slow = values["reversion"][..., None, None]
        if self.kind == "one":
            return Equation(mean, values["volatility"], drift_matrix=-slow)

        extra = values["extra_reversion"]
        weight = values["second_weight"]
        if self.kind == "vector":
            further_drift = [[0.0, values["coupling"]], [-values["coupling"], -extra]]
            shocks = [[1.0], [weight]]
        else:  # the state is (z₁ + z₂, z₂)
            further_drift = [[0.0, -extra], [0.0, -extra]]
            from_one_w = [[1 + weight], [weight]]
            from_two = [[1.0, weight], [0.0, weight]]
            shocks = from_one_w if self.kind == "dependent" else from_two
        drift = _matrix(further_drift) - slow * np.eye(2)
        return Equation(mean, values["volatility"], drift, _matrix(shocks))


def _matrix(rows: list[list[Tensor]]) -> Tensor:
    return pt.stack([entry for row in rows for entry in row]).reshape((len(rows), len(rows[0])))
