"""What terms ask of a rough fit, to make the sampler's coordinates.

A guide changes no posterior. A poor one costs time, not accuracy.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.coordinates import Evidence, Location
from bayesmort.models.graph import Graph, guide_of
from bayesmort.models.terms.pilot import Pilot
from bayesmort.models.variables import Values


class Guide(ABC):
    """What every model with an `AgeLevel` needs."""

    @abstractmethod
    def level(self, values: Values) -> Location:
        """By age, where the data put the level, given the other terms' values."""

    def evidence(self, full_names: Sequence[str], built: Values) -> Evidence:
        """`RoughFit.evidence` on the variables of a `RoughlyFitted` term."""
        raise TypeError("This term needs a rough fit, which its model's guide lacks.")

    def unit(self, full_name: str) -> float:
        """The factor of the default priors of such a variable."""
        return 1.0


@dataclass(frozen=True, eq=False)
class PilotGuide(Guide):
    """A guide from a least-squares Lee-Carter fit."""

    pilot: Pilot

    @abstractmethod
    def mean_above_level(self, values: Values) -> Tensor:
        """By age, the mean log rate less the level, averaged with the pilot's `year_shares`."""

    def level(self, values: Values) -> Location:
        """The data fix each age's weighted mean log rate, whatever the other terms are."""
        mean_log_rate = self.pilot.mean_log_rate
        return Location(mean_log_rate.mean - self.mean_above_level(values), mean_log_rate.sd)

    def pilot_of_product(self, prefix: str) -> Pilot:
        """The pilot of the `LeeCarterTerm` that has this prefix."""
        return self.pilot

    def pilot_of_walk(self, full_name: str) -> Pilot:
        """A pilot whose k stands for a `RandomWalk`. This one says that the data know nothing."""
        return replace(self.pilot, b=np.zeros_like(self.pilot.b), k=np.zeros_like(self.pilot.k))

    def skew_of_b(self, values: Values) -> Tensor:
        """How far the mean of a fuzzy b lies above its centre, or None if b is crisp."""
        return None


def pilot_guide_of(graph: Graph) -> PilotGuide:
    """The guide of a Lee-Carter model, or of a user's."""
    guide = guide_of(graph)
    if not isinstance(guide, PilotGuide):
        raise TypeError("This term needs a Lee-Carter pilot, which its model's guide lacks.")
    return guide


def evidence_on(graph: Graph, *names: str, is_alone: bool = False) -> Evidence:
    """`Guide.evidence` on some of the term's variables, given those built so far or `is_alone`."""
    guide = guide_of(graph)
    assert isinstance(guide, Guide)
    built = {} if is_alone else pm.modelcontext(None).named_vars
    return guide.evidence(list(map(graph.name, names)), built)


def unit_of(graph: Graph, name: str) -> float:
    """`Guide.unit` of one of the term's variables."""
    guide = guide_of(graph)
    assert isinstance(guide, Guide)
    return guide.unit(graph.name(name))
