"""The level `a` and the paths `k`, with their priors, in coordinates that suit NUTS."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.linalg import eigh, helmert

from bayesmort.inference.graphs import Tensor
from bayesmort.inference.kernel import Kernel
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.pilot import Pilot
from bayesmort.models.parts.coordinates import Logarithms, Standardised, free_vector
from bayesmort.models.parts.working import age_curve
from bayesmort.models.priors import Priors
from bayesmort.statespace import local_trend

_DENSITY = Kernel(local_trend.log_density, 3)


def mean_trend(priors: Priors) -> Tensor:
    coordinates = Standardised(np.array([-0.019]), 0.002)
    free = free_vector(
        "mean_trend", lambda: priors.dist("mean_trend", 1), coordinates, stated=["mean_trend"]
    )
    return pm.Deterministic("mean_trend", coordinates.value(free)[0][0])


def crises(modes: Modes, pilot: Pilot, priors: Priors) -> Tensor:
    """Chains start at the pilot's crises, since one that blames the wrong year may stay there."""
    coordinates = Logarithms(pilot.parameters["crisis_onset"])
    free = free_vector(
        "crisis_onset",
        lambda: priors.dist("crisis_onset", coordinates.size),
        coordinates,
        stated=["crisis_onset"],
    )
    onsets = coordinates.value(free)[0]
    return pm.Deterministic("crisis", pt.dot(modes.carry_over(), onsets), dims="year")


def paths(
    modes: Modes, pilot: Pilot, trend: Tensor, noise: Tensor, variances: Tensor, scatter: Tensor
) -> Tensor:
    """k, with a sum of 0 in each mode. `scatter` is each age's variance about the surface."""
    usual, coordinates = modes.usual_path(), _Paths(modes, pilot)
    count, years = usual.shape
    sizes, axes = np.linalg.eigh(local_trend.covariances(years, modes.decay)[1:])
    roots = axes * np.sqrt(np.maximum(sizes, 0))[:, None]

    def prior(trend: Tensor, noise: Tensor, variances: Tensor, _: Tensor) -> Tensor:
        parts = pm.Normal.dist(0, pt.sqrt(variances[1:, :, None]), shape=(3, count, years))
        return trend * usual + (parts @ roots.mT).sum(axis=0) + pm.Normal.dist(0, pt.sqrt(noise))

    def density(k: Tensor, trend: Tensor, noise: Tensor, variances: Tensor, _: Tensor) -> Tensor:
        """The vague first level adds a constant, which is taken off."""
        whole = _DENSITY.value(k - trend * usual, noise, variances, np.array([modes.decay]))
        return whole + count * np.log(2 * np.pi * years * modes.first_variance) / 2

    inputs = [trend, noise, variances, scatter]
    free = free_vector("k", prior, coordinates, inputs, density=density)
    return pm.Deterministic("k", coordinates.value(free, *inputs)[0], dims=("mode", "year"))


def level(modes: Modes, pilot: Pilot, priors: Priors, change: Tensor, scatter: Tensor) -> Tensor:
    """a, where `a + change` is the mean log rate."""
    curve, coordinates = age_curve(modes.data), _Level(pilot, age_curve(modes.data))
    inputs = [(coordinates.shares * change).sum(axis=1), scatter]
    free = free_vector(
        "a", lambda *_: priors.dist("a", len(curve), shift=curve), coordinates, inputs, ["a"]
    )
    return pm.Deterministic("a", coordinates.value(free, *inputs)[0], dims="age")


class _Level:
    """The sampler moves each age's weighted mean log rate, in units of its standard error."""

    def __init__(self, pilot: Pilot, curve: np.ndarray) -> None:
        total = pilot.precision.sum(axis=1) + 4
        self.size, self.shares = len(curve), pilot.precision / total[:, None]
        self.mean = (self.shares * pilot.value).sum(axis=1) + 4 * curve / total
        self.growth = (self.shares**2).sum(axis=1)
        self.variance = 1 / total - self.growth * pilot.scatter**2

    def value(self, free: Tensor, offset: Tensor, scatter: Tensor) -> tuple[Tensor, Tensor]:
        sd = pt.sqrt(self.variance + self.growth * scatter)
        return self.mean + sd * free - offset, pt.log(sd).sum()

    def free(self, value: Tensor, offset: Tensor, scatter: Tensor) -> Tensor:
        return (value + offset - self.mean) / pt.sqrt(self.variance + self.growth * scatter)


class _Paths:
    """Each path is rotated so that, at the pilot's variances, both the prior and the data speak of
    its parts separately. The parts are then standardised as the variances move, so that neither
    strong data nor weak make a funnel."""

    def __init__(self, modes: Modes, pilot: Pilot) -> None:
        noise, variances = modes.variances(pilot.parameters)
        parts = local_trend.covariances(noise.shape[1], modes.decay)[1:]
        centring, found = helmert(noise.shape[1]), []
        for own, shocks, weights, seen in zip(
            variances[1:].T, noise, pilot.information, pilot.seen, strict=True
        ):
            covariance = centring @ (np.tensordot(own, parts, 1) + np.diag(shocks)) @ centring.T
            root = np.linalg.cholesky(covariance)
            given_level = np.diag(weights) - np.outer(weights, weights) / weights.sum()
            axes = centring.T @ root
            information, rotation = eigh(axes.T @ given_level @ axes)
            inverse = rotation.T @ np.linalg.solve(root, centring)
            score = seen @ given_level @ axes @ rotation
            found.append((axes @ rotation, inverse, np.maximum(information, 0), score))
        self.axes, self.inverse, self.information, self.score = map(
            np.array, zip(*found, strict=True)
        )
        self.size = self.score.size
        self.log_volume = np.linalg.slogdet(centring @ self.axes)[1].sum()
        self.usual = (self.inverse @ modes.usual_path()[..., None])[..., 0]
        self.by_part = ((self.inverse @ parts[:, None]) * self.inverse).sum(axis=-1)
        squares = (modes.b**2).T * (pilot.precision**2).sum(axis=1)
        self.by_scatter = squares / pilot.information.sum(axis=1, keepdims=True)
        self.sampling = 1 - self.by_scatter.sum(axis=1) * pilot.scatter**2

    def value(self, free: Tensor, *inputs: Tensor) -> tuple[Tensor, Tensor]:
        mean, sd = self._whitening(*inputs)
        parts = mean + sd * free.reshape(self.score.shape)
        return (self.axes * parts[:, None]).sum(axis=-1), pt.log(sd).sum() + self.log_volume

    def free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._whitening(*inputs)
        return (((self.inverse * value[:, None]).sum(axis=-1) - mean) / sd).ravel()

    def _whitening(
        self, trend: Tensor, noise: Tensor, variances: Tensor, scatter: Tensor
    ) -> tuple[Tensor, Tensor]:
        prior = (self.by_part * variances[1:, :, None]).sum(axis=0)
        prior += (self.inverse**2 * noise[:, None]).sum(axis=-1)
        blur = (self.sampling + pt.dot(self.by_scatter, scatter))[:, None]
        variance = 1 / (self.information / blur + 1 / prior)
        return variance * (self.score / blur + trend * self.usual / prior), pt.sqrt(variance)
