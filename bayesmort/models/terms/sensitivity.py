"""Lee-Carter's sensitivity `b`: its prior under Σb = 1, and the coordinates it is sampled in."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.axes import AgeGroups
from bayesmort.models.ages.smoothing import age_scale
from bayesmort.models.coordinates import Law, Location, Mapped, normal_posterior, sample_in
from bayesmort.models.graph import Graph, mark_as_used, setting_of
from bayesmort.models.terms.pilot import Pilot
from bayesmort.sampling.densities import Stated, record_for_log_prior

_VAGUE_LEVEL = 4  # the variance of the mean of b, relative to the mean |b|, before Σb is fixed


def add_sensitivity(graph: Graph, pilot: Pilot, skew: Tensor = None) -> Tensor:
    """Add b, and give the *stretch*: the factor by which k must exceed the pilot's k to fit.

    b is normal, conditioned on Σb = 1. By default it is a random walk over age whose steps have
    the size `b_roughness`. A user's prior makes the ages independent instead.

    `skew` is a fuzzy b's mean less its centre. The data measure b + skew well, so NUTS moves in
    that, and the prior stays on b.
    """
    mark_as_used(graph, "b", "b_roughness")  # at most one of them applies
    age_count = len(pilot.b)
    if skew is None:
        skew = pt.zeros(age_count)
    if age_count == 1:
        graph.keep("b", pt.ones(1))
        return 1 / (1 + skew[0])

    priors = setting_of(graph).priors
    has_users_prior = graph.name("b") in priors
    if has_users_prior:
        keywords = priors.keywords(graph.name("b"), age_count).keywords
        mean = keywords["mu"] * np.ones(age_count)
        covariance = keywords["sigma"] ** 2 * np.eye(age_count)
        roughness = pt.constant(1.0, dtype="float64")
    else:
        mean = np.zeros(age_count)
        covariance = walk_over_age(pilot.data.age_groups) / pilot.unit**2
        roughness = graph.prior("b_roughness")

    plane = _Plane(pilot, mean, covariance, roughness, skew)
    law = Law(lambda sd: pm.Normal.dist(0, sd, shape=plane.size), [roughness])
    steps = sample_in(plane, graph.name("b"), law)
    graph.keep("b", plane.origin + pt.dot(plane.axes, steps.value))
    if has_users_prior:
        record_for_log_prior(
            steps.free, {graph.name("b"): Stated(law.distribution(roughness), steps.value)}
        )
    return plane.stretch(steps.free)


def walk_over_age(ages: AgeGroups) -> np.ndarray:
    """The covariance of a random walk about its own mean, plus a vague level."""
    position = age_scale(ages)
    centring = np.eye(len(position)) - 1 / len(position)
    return centring @ np.minimum.outer(position, position) @ centring + _VAGUE_LEVEL


class _Frame(NamedTuple):
    """What `_Plane` needs of the other variables."""

    total: Tensor  # Σ(b + skew)
    shift: Tensor  # what the skew adds to the steps
    location: Location  # of the moves away from the pilot's b


class _Plane:
    """Coordinates for the steps in b = origin + axes @ steps.

    Such a b lies on the constraint's plane, and under the prior its steps are independent normal.
    But on that plane a change in one noisy b rescales all the others and all of k. So the sampler
    *moves* on another plane, which is orthogonal to the pilot's b in the metric of the data's
    information. There b and k are nearly independent. Each point is then projected through zero
    onto the constraint's plane.
    """

    def __init__(
        self,
        pilot: Pilot,
        mean: np.ndarray,
        covariance: np.ndarray,
        roughness: Tensor,
        skew: Tensor,
    ) -> None:
        self.size = len(mean) - 1
        self.inputs = [roughness, skew]
        self.constraint = pilot.constraint

        # The prior, conditioned on the constraint. It has no variance across the plane.
        pull = covariance @ self.constraint
        gain = pull / (self.constraint @ pull)
        self.origin = mean + gain * (1 - self.constraint @ mean)
        variances, directions = np.linalg.eigh(covariance - np.outer(gain, pull))
        prior_axes = directions[:, 1:] * np.sqrt(variances[1:])

        # What the data say of each age's b, at the pilot's k.
        centred_k = pilot.k - (pilot.year_shares @ pilot.k)[:, None]
        information = (pilot.weight * centred_k**2).sum(axis=1)
        score = (pilot.weight * centred_k * pilot.residual).sum(axis=1)

        # Tilt each axis along the pilot's b, onto the sampler's plane. Then rotate the axes, so
        # that the data speak of each separately.
        tilt = -(information * pilot.b) @ prior_axes / (information @ pilot.b**2 + 1)
        moves = prior_axes + np.outer(pilot.b, tilt)
        self.information, rotation = np.linalg.eigh(moves.T * information @ moves)
        self.axes = prior_axes @ rotation
        self.tilt = tilt @ rotation
        self.score = score @ moves @ rotation
        self.inverse_axes = np.linalg.pinv(self.axes)
        self.pilot_steps = self.inverse_axes @ (pilot.b - self.origin)

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        total, shift, location = self._frame(*inputs)
        move = location.mean + location.sd * free
        height = 1 + (self.tilt * move).sum()  # Σb at the sampler's point, before it is projected
        log_jacobian = (
            pt.log(location.sd).sum()
            + self.size * pt.log(abs(total))
            - (self.size + 1) * pt.log(abs(height))
        )
        return Mapped(total * (self.pilot_steps + move / height) + shift, log_jacobian)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        total, shift, location = self._frame(*inputs)
        projected = (value - shift) / total - self.pilot_steps
        move = projected / (1 - (self.tilt * projected).sum())
        return (move - location.mean) / location.sd

    def stretch(self, free: Tensor) -> Tensor:
        """The factor by which the projection shrinks b + skew, and so k must grow."""
        total, _, location = self._frame(*self.inputs)
        move = location.mean + location.sd * free
        return (1 + (self.tilt * move).sum()) / total

    def _frame(self, roughness: Tensor, skew: Tensor) -> _Frame:
        excess = (self.constraint * skew).sum()
        shift = pt.dot(self.inverse_axes, excess * self.origin - skew)
        prior_mean = -self.pilot_steps - shift
        location = normal_posterior(self.information, self.score, prior_mean, roughness)
        return _Frame(1 + excess, shift, location)
