"""The part of each member's departure that lasts: its level at each age."""

from dataclasses import dataclass
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesmort.data.populations import Populations
from bayesmort.models.ages.basis import AgeKernel
from bayesmort.models.coordinates import Law, sample_in
from bayesmort.models.graph import Graph, earlier_values
from bayesmort.models.joint.members import MovingTerm, add_size, members_guide_of
from bayesmort.models.joint.series_coordinates import LevelPrior, lasting_coordinates
from bayesmort.models.joint.setting import joint_setting_of
from bayesmort.models.priors import DefaultPrior, log_normal
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Variable

# Populations differ most among young adults, and least at the oldest ages.
KERNEL = AgeKernel(
    common_share=0.3, length=1.0, infant_sd=0.4, amplitude=((0, 25, 65, 100), (1, 1.5, 1, 0.4))
)
_MOST_PATTERNS = 25


@dataclass(frozen=True)
class LevelSpread(Term):
    """`own_spread`, the size of the levels. The other terms' coordinates all depend on it."""

    def variables(self) -> dict[str, Variable]:
        return {}

    def priors(self) -> dict[str, DefaultPrior]:
        return {"own_spread": log_normal("size of a member's lasting departure", 0.15, 1)}

    def build(self, graph: Graph) -> None:
        add_size(graph, "own_spread")


@dataclass(frozen=True)
class MemberLevels(Term):
    """`own_level` over (population, age). Each contrast is a Gaussian process over age.

    It is built after the `moving` term, whose mean over the years its coordinates follow.
    """

    moving: MovingTerm

    def variables(self) -> dict[str, Variable]:
        label = "Lasting departure of the log rate"
        return {"own_level": Variable(("population", "age"), label=label)}

    def priors(self) -> dict[str, DefaultPrior]:
        return {}

    def build(self, graph: Graph) -> None:
        setting = joint_setting_of(graph)
        patterns, spread = level_prior(graph)

        readings = members_guide_of(graph).of_contrasts
        of_moving = self.moving.mean_contrasts(setting, earlier_values(graph), readings)
        score = pt.dot(-readings.by_age * of_moving + readings.level_score, patterns)
        coordinates = lasting_coordinates(readings, patterns, score, spread)

        law = Law(
            lambda sd: pm.Normal.dist(0, sd[:, None, None], shape=coordinates.shape), [spread]
        )
        weights = sample_in(coordinates, graph.name("own_level"), law).value[..., 0]
        graph.keep("own_level", pt.dot(pt.dot(setting.contrasts.loading, weights), patterns.T))


def level_arrays(populations: Populations) -> dict[str, Any]:
    """The levels' part of a fit's basis."""
    patterns = KERNEL.basis(populations.age_groups, _MOST_PATTERNS).patterns
    return {"level_patterns": (("age", "level_mode"), patterns)}


def level_prior(graph: Graph) -> LevelPrior:
    """That of the contrasts' levels, once `LevelSpread` is built."""
    setting = joint_setting_of(graph)
    spread = setting.contrasts.by_contrast(pm.modelcontext(None)["own_spread"])
    return LevelPrior(setting.basis["level_patterns"].values, spread)
