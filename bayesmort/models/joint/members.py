"""What the terms of a departure have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.populations import Populations
from bayesmort.models.graph import Graph, guide_of
from bayesmort.models.joint.evidence import Readings
from bayesmort.models.joint.setting import JointSetting, joint_setting_of
from bayesmort.models.terms.term import Term
from bayesmort.models.variables import Values


@dataclass(frozen=True)
class MovingTerm(Term):
    """The part of the members' departures that changes over the years."""

    @abstractmethod
    def effect(self, setting: JointSetting, values: Values, members: Any) -> Any:
        """On the log rates of some `members`, by their positions.

        From graphs and a slice, it is over (population, age, year). From arrays of draws and one
        position, it is over (age, year, draw).
        """

    @abstractmethod
    def mean_contrasts(self, setting: JointSetting, values: Values, readings: Readings) -> Tensor:
        """Over (contrast, age): the effect's contrasts, averaged with the readings' year shares."""

    def basis_arrays(self, populations: Populations) -> dict[str, Any]:
        """Its own part of a fit's basis."""
        return {}


@dataclass(frozen=True, eq=False)
class MembersGuide:
    """The readings of the members' log rates, and of their contrasts.

    Those `for_priors` are the members' in `Setting.for_priors`.
    """

    of_members: Readings
    of_contrasts: Readings
    for_priors: Readings


def members_guide_of(graph: Graph) -> MembersGuide:
    """The guide that a term of a departure is built with."""
    guide = guide_of(graph)
    assert isinstance(guide, MembersGuide)
    return guide


def add_size(graph: Graph, name: str) -> Tensor:
    """Add a parameter, which with two keys has a value for each grouping. Give each contrast's."""
    contrasts = joint_setting_of(graph).contrasts
    over = "grouping" if len(contrasts.groupings) > 1 else ()
    return contrasts.by_contrast(graph.prior(name, over))
