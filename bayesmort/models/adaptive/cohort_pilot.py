"""What the pilot's normal model says of the cohort effect, with the paths integrated out.

The paths can mimic any smooth cohort effect, so given them the data would seem to fix it closely.
NUTS therefore moves the waves first, then the cohorts' own parts, and then the paths given both.
This changes no posterior.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.adaptive.cohort_basis import CohortBasis
from bayesmort.models.adaptive.priors import USUAL_COHORT_SIZES
from bayesmort.models.coordinates import Evidence


class CohortEvidence(NamedTuple):
    """The evidence on the `CohortBasis.effects_of_scores`.

    Attributes
    ----------
    joint
        On the own parts and the waves' scores together.
    prior_precision
        That of each, at the usual sizes.
    own_count
        The number of own parts.
    effect
        Over (age, year): the cohort effect that the pilot took out of the log rates.
    """

    joint: Evidence
    prior_precision: np.ndarray
    own_count: int
    effect: np.ndarray

    @property
    def on_waves(self) -> Evidence:
        """With the own parts integrated out too."""
        return self.joint.without_first(self.prior_precision[: self.own_count])

    def on_own(self, wave_scores: Tensor) -> Evidence:
        """Given the waves."""
        of_own, of_waves = slice(self.own_count), slice(self.own_count, None)
        information, score = self.joint
        explained = pt.dot(information[of_own, of_waves], wave_scores)
        return Evidence(information[of_own, of_own], score[of_own] - explained)


class CohortSearch:
    """The pilot's cohort effect, which each round moves by one step of Newton's method."""

    def __init__(self, basis: CohortBasis) -> None:
        self._effects = basis.effects_of_scores
        self._shape = basis.grid.shape
        self._own_count = len(basis.grid.cohorts)
        sizes = USUAL_COHORT_SIZES
        is_own = np.arange(self._effects.shape[1]) < self._own_count
        self._prior_precision = np.where(is_own, sizes["cohort_own"], sizes["cohort_waves"]) ** -2.0
        self._scores = np.zeros(len(is_own))

    @property
    def effect(self) -> np.ndarray:
        """Over (age, year)."""
        return (self._effects @ self._scores).reshape(self._shape)

    @property
    def patterns(self) -> np.ndarray:
        """Over (score, age, year): each score's effect."""
        return self._effects.T.reshape(-1, *self._shape)

    def evidence(self, information: np.ndarray, weighted_residual: np.ndarray) -> CohortEvidence:
        """From the `information` on the scores, and the residuals times their precision."""
        score = weighted_residual.ravel() @ self._effects + information @ self._scores
        joint = Evidence(information, score)
        return CohortEvidence(joint, self._prior_precision, self._own_count, self.effect)

    def step(self, information: np.ndarray, weighted_residual: np.ndarray) -> None:
        """Move to the posterior mean that this evidence gives."""
        score = self.evidence(information, weighted_residual).joint.score
        self._scores = np.linalg.solve(information + np.diag(self._prior_precision), score)
