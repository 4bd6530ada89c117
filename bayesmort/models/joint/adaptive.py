"""The adaptive models for several populations."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from bayesmort.data.populations import Populations, places_of
from bayesmort.models.adaptive.family import (
    AdaptiveFuzzyLeeCarter,
    AdaptiveLeeCarter,
    AdaptiveModel,
)
from bayesmort.models.joint.adaptive_design import JointAdaptiveDesign
from bayesmort.models.joint.changes import MemberChanges
from bayesmort.models.joint.model import JointModel
from bayesmort.sampling.diagnostics import DEEPEST
from bayesmort.sampling.sampler import Sampler
from bayesmort.support.arguments import check_count

_CURVATURE_OF_UNSEEN_CELLS = 0.002
_FEW_MEMBERS = 10
_MANY_DEATHS = 1000  # in a cell
_MEMORIES = (1, 100)  # years


@dataclass(frozen=True, kw_only=True)
class JointAdaptiveModel(JointModel, AdaptiveModel):
    """The options and the sampler that both joint adaptive models have."""

    own_modes: int = 10
    memory: float = 20.0

    def __post_init__(self) -> None:
        check_count("own_modes", self.own_modes)
        object.__setattr__(self, "own_modes", int(self.own_modes))
        shortest, longest = _MEMORIES
        is_number = isinstance(self.memory, Real) and not isinstance(self.memory, bool)
        if not (is_number and shortest <= self.memory <= longest):
            raise ValueError(f"memory must be {shortest} to {longest} years, not {self.memory!r}.")
        object.__setattr__(self, "memory", float(self.memory))
        super().__post_init__()

    def _design(self) -> Any:
        changes = MemberChanges(modes=self.own_modes, memory=self.memory)
        return JointAdaptiveDesign(
            shared=super()._design(), moving=changes, reference=self.reference
        )

    def _design_of_saved_fit(self, default_names: Collection[str]) -> Any:
        return self._design()

    def _sampler(self, data: Any) -> Sampler:
        """Where the members' cells differ, the coordinates fit less well, and trees may be deep.

        Where a year has only some ages, many deaths no longer speak of each path separately.
        The paths then get axes of their own in the sampler's frame, which may be long.
        """
        alone = super()._sampler(data)
        if not isinstance(data, Populations):
            return alone
        have_same_cells = len({member.rates.shape for member in data.values()}) == 1
        depth = 3 if len(data) > _FEW_MEMBERS else 4  # with many, each step is dear
        standardised = {*alone.standardised, "own_change", "own_level"}
        least_curvature = alone.least_curvature
        if _has_precise_years_with_gaps(data):
            standardised.remove("k")
            least_curvature = _CURVATURE_OF_UNSEEN_CELLS
        return replace(
            alone,
            tune=max(alone.tune, 200),
            target_accept=max(alone.target_accept, 0.8 if have_same_cells else 0.9),
            standardised=tuple(sorted(standardised)),
            checked_by_laplace=("own_change",),
            least_curvature=least_curvature,
            max_depth=max(alone.max_depth, depth) if have_same_cells else DEEPEST,
        )


@dataclass(frozen=True, kw_only=True)
class JointAdaptiveLeeCarter(JointAdaptiveModel, AdaptiveLeeCarter):
    """Several populations about one adaptive surface, from which each departs within bounds.

        log m[p, x, t] = surface[x, t] + own_level[p, x] + Σ c[x, j] own_change[p, j, t] + scatter

    The surface is that of `adaptive-lc`. A member's level is smooth over age, and lasts. The c are
    fixed, smooth patterns over age, whose weights drift for decades and then return to 0, so the
    members' forecasts never drift apart. The sizes of the departures are learnt, so a small member
    borrows what its own deaths cannot tell.

    Parameters
    ----------
    reference : str or pair of str, optional
        The member whose rates are the surface. By default the surface is that of the whole.
    own_modes : int, default 10
        The most patterns c.
    memory : float, default 20
        The years over which a member's departure drifts. Its correlation is 0.5 after that long.
    likelihood : {"normal", "poisson", "negative-binomial"}, default "normal"
        As in `adaptive-lc`. The scatter has the same size in all the members, and is independent.
    cohorts : bool, default False
        Whether the surface has the cohort effect of `adaptive-lc`, which all the members share.
    persistence, modes, crisis_persistence
        Those of the surface, as in `adaptive-lc`.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Li, N. and Lee, R. (2005). Coherent mortality forecasts for a group of populations: an extension
    of the Lee-Carter method. Demography 42(3), 575-594. The bounded departures are their idea. The
    model is this package's own.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("joint-adaptive-lc").fit(both, seed=1, progress=False)
    >>> fit.parameters["own_level"].dims
    ('population', 'age')
    """

    name: ClassVar[str] = "joint-adaptive-lc"


@dataclass(frozen=True, kw_only=True)
class JointAdaptiveFuzzyLeeCarter(JointAdaptiveModel, AdaptiveFuzzyLeeCarter):
    """`joint-adaptive-lc` with a triangular fuzzy level, in place of the scatter.

    Each member's log rate is a triangle, as in `adaptive-fuzzy-lc`. Its mean is the shared surface
    plus the member's departure, and all the members have the same spreads.

    Parameters
    ----------
    reference : str or pair of str, optional
        The member whose rates are the surface. By default the surface is that of the whole.
    own_modes, memory
        Those of the departures, as in `joint-adaptive-lc`.
    persistence, modes, crisis_persistence, cohorts
        Those of the surface, as in `adaptive-fuzzy-lc`.
    priors : mapping of str to Prior, optional
        Overrides of those in `prior_table()`.
    exclude_years : iterable of int, optional
        Years whose deaths are treated as unknown.

    References
    ----------
    Andrés-Sánchez, J. and Puchades, L. G. (2019). A fuzzy-random extension of the Lee-Carter
    mortality prediction model. International Journal of Computational Intelligence Systems 12(2),
    775-794. The triangular log rate is theirs. The model is this package's own.

    Examples
    --------
    >>> import bayesmort as bm
    >>> both = bm.load_example(by="sex").select(ages=(60, 89), years=(2000, 2012)).abridge()
    >>> fit = bm.model("joint-adaptive-fuzzy-lc").fit(both, seed=1, progress=False)
    >>> fit.forecast(10, seed=1)["male"].life_expectancy(age=65).shape
    'triangular'
    """

    name: ClassVar[str] = "joint-adaptive-fuzzy-lc"


def _has_precise_years_with_gaps(populations: Populations) -> bool:
    """Whether some years have many deaths at some ages, and no member at others."""
    is_covered = np.zeros((len(populations.ages), len(populations.years)), dtype=bool)
    for place in places_of(populations):
        is_covered[place] = True
    has_gap = ~is_covered.all(axis=0)
    deaths = populations.deaths.sum("population").values[is_covered & has_gap]
    return bool(deaths.size and deaths.mean() > _MANY_DEATHS)
