"""Sampling a parameter in coordinates that suit NUTS, while its prior stays as stated.

NUTS is quickest where the posterior is near a standard normal. So for many a parameter it moves a
*free* vector, of which the parameter is a one-to-one function. The free vector's density is the
parameter's prior times the Jacobian of that function. The posterior of the parameter is therefore
the same in any coordinates, and a reader who wants the model can skip them.

A free vector is named `<parameter>_free`. Fits keep it, but do not report it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.sampling.densities import record_as_latent
from bayesmort.sampling.names import FREE


class Mapped(NamedTuple):
    """A parameter's value at a free vector, and the log-determinant of the Jacobian there."""

    value: Tensor
    log_jacobian: Tensor


class Coordinates(Protocol):
    """A one-to-one map from a free vector to a parameter, which may depend on other variables."""

    @property
    def size(self) -> int:
        """The length of the free vector."""

    @property
    def inputs(self) -> Sequence[Tensor]:
        """The other variables. PyMC passes stand-ins for them to the two methods."""

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        """The parameter at this free vector."""

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """The inverse of `to_value`."""


class Law(NamedTuple):
    """A parameter's prior, given other variables.

    Attributes
    ----------
    distribution
        Makes the PyMC distribution, from stand-ins for the `inputs`.
    inputs
        The other variables.
    log_density
        Takes the value and the inputs, where PyMC cannot derive the density or would be slow.
    """

    distribution: Callable[..., Tensor]
    inputs: Sequence[Tensor] = ()
    log_density: Callable[..., Tensor] | None = None


class Sampled(NamedTuple):
    """A parameter, and the free vector by which NUTS moves it."""

    value: Tensor
    free: Tensor


class Location(NamedTuple):
    """Where a posterior is expected to lie, entry by entry. Either part may be a graph."""

    mean: Tensor
    sd: Tensor


@dataclass(frozen=True, eq=False)
class Standardised:
    """value = axes @ (mean + sd free), which serves every parameter that needs only a linear map.

    Attributes
    ----------
    size
        The length of the value.
    location
        The expected mean and standard deviation along the axes. Chains start up to 1 from a free
        vector of 0, so it also says where they start.
    axes
        A square matrix, whose columns the data speak of separately. By default it is the identity.
    """

    size: int
    location: Location
    axes: np.ndarray | None = None

    @property
    def inputs(self) -> Sequence[Tensor]:
        return self.location

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        mean, sd = inputs
        along_axes = mean + sd * free
        log_jacobian = pt.log(sd).sum() if sd.ndim else self.size * pt.log(sd)
        if self.axes is None:
            return Mapped(along_axes, log_jacobian)
        log_volume = np.linalg.slogdet(self.axes).logabsdet
        return Mapped(pt.dot(self.axes, along_axes), log_jacobian + log_volume)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = inputs
        along_axes = value if self.axes is None else pt.dot(np.linalg.inv(self.axes), value)
        return (along_axes - mean) / sd


def normal_posterior(
    information: Tensor, score: Tensor, prior_mean: Tensor, prior_sd: Tensor
) -> Location:
    """The posterior of independent normal values, given data on each.

    The data's log-likelihood of a value v is score v - information v² / 2. Standardising by the
    result is centred where the data are strong and non-centred where they are weak, so neither
    case makes a funnel with `prior_sd`.
    """
    prior_precision = prior_sd**-2
    variance = 1 / (information + prior_precision)
    return Location(variance * (score + prior_mean * prior_precision), variance**0.5)


class Evidence(NamedTuple):
    """What a rough fit says of a vector v: the log-likelihood score·v - vᵀ information v / 2.

    The `score` may be a graph.
    """

    information: np.ndarray
    score: Tensor

    @property
    def size(self) -> int:
        """The length of v."""
        return len(self.information)

    def through(self, matrix: np.ndarray) -> "Evidence":
        """The evidence on u, where v = matrix @ u."""
        return Evidence(matrix.T @ self.information @ matrix, self.score @ matrix)

    def beyond(self, offset: Tensor) -> "Evidence":
        """The evidence on u, where v = offset + u."""
        return Evidence(self.information, self.score - offset @ self.information)

    def without_first(self, prior_precision: np.ndarray) -> "Evidence":
        """The evidence on the later entries, with the first ones integrated out under a prior."""
        first, later = slice(len(prior_precision)), slice(len(prior_precision), None)
        precision = self.information[first, first] + np.diag(prior_precision)
        gain = np.linalg.solve(precision, self.information[first, later])
        information = self.information[later, later] - self.information[later, first] @ gain
        return Evidence(information, self.score[later] - self.score[first] @ gain)

    def coordinates(
        self, prior_mean: Tensor, prior_sd: Tensor, stretch: Tensor = 1.0
    ) -> Standardised:
        """For values that are independent under the prior, with one mean.

        They are rotated so that the data speak of each separately, and then standardised. The
        values may be a `stretch` times those that the evidence is on.
        """
        eigenvalues, rotation = np.linalg.eigh(self.information)
        location = normal_posterior(
            information=np.maximum(eigenvalues, 0) / stretch**2,
            score=self.score @ rotation / stretch,
            prior_mean=prior_mean * rotation.sum(axis=0),
            prior_sd=prior_sd,
        )
        return Standardised(self.size, location, rotation)


def sample_in(coordinates: Coordinates, name: str, law: Law) -> Sampled:
    """Add the free vector `<name>_free`, whose value in these coordinates has this law.

    It can be drawn from as well as sampled, so prior predictive draws need nothing special.
    """
    map_inputs = _as_tensors(coordinates.inputs)
    inputs = [*map_inputs, *_as_tensors(law.inputs)]
    map_count = len(map_inputs)
    shape = (coordinates.size,)

    def log_density(free: Tensor, *stand_ins: Tensor) -> Tensor:
        value, log_jacobian = coordinates.to_value(free, *stand_ins[:map_count])
        law_inputs = stand_ins[map_count:]
        if law.log_density is not None:
            return law.log_density(value, *law_inputs) + log_jacobian
        return pm.logp(law.distribution(*law_inputs), value).sum() + log_jacobian

    def draw(*stand_ins_and_size: Tensor) -> Tensor:
        stand_ins = stand_ins_and_size[:-1]
        value = law.distribution(*stand_ins[map_count:])
        return pt.specify_shape(coordinates.to_free(value, *stand_ins[:map_count]), shape)

    free = pm.CustomDist(
        name + FREE,
        *inputs,
        dist=draw,
        logp=log_density,
        support_point=lambda *_: pt.zeros(shape),
        signature=vector_signature(inputs),
    )
    record_as_latent(free)  # until its caller says which priors it stands for
    return Sampled(coordinates.to_value(free, *map_inputs).value, free)


def sample_normal(evidence: Evidence, name: str, sd: Tensor) -> Tensor:
    """Add independent normal values with a mean of 0, in the coordinates of the `evidence`."""
    law = Law(lambda stand_in: pm.Normal.dist(0, stand_in, shape=evidence.size), [sd])
    return sample_in(evidence.coordinates(0.0, sd), name, law).value


def vector_signature(inputs: Sequence[Tensor]) -> str:
    """PyMC's signature of one random vector that depends on the whole of each input."""
    cores = [
        ",".join(f"i{position}_{axis}" for axis in range(tensor.ndim))
        for position, tensor in enumerate(inputs)
    ]
    return ",".join(f"({core})" for core in cores) + "->(n)"


def _as_tensors(values: Sequence[Tensor]) -> list[Tensor]:
    """PyTensor would give a Python float single precision, if that can hold it."""
    return [pt.as_tensor(np.float64(v) if isinstance(v, float) else v) for v in values]
