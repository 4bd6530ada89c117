"""The one basis over age: the leading patterns, or *modes*, of a Gaussian process.

Smooth parameters, the adaptive models' b and a hybrid regime's trend all use it, each with its own
`AgeKernel`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmort.data.axes import AgeGroups
from bayesmort.models.ages.smoothing import age_scale

_LEAST_VARIANCE = 1e-10  # of a mode, against the first's. Rounding could make it negative.


class AgeBasis(NamedTuple):
    """The modes of a kernel, largest first.

    Attributes
    ----------
    patterns
        Over (age, mode). Times standard normal scores they give a draw of the process, so
        `patterns @ patterns.T` is the kernel if no mode is left out.
    variances
        The modes' eigenvalues.
    """

    patterns: np.ndarray
    variances: np.ndarray


@dataclass(frozen=True)
class AgeKernel:
    """The covariance g(x) g(x′) (common_share + (1 - common_share) M(x, x′)) of two ages.

    M is Matérn's 3/2 correlation of the ages' `positions`.

    Attributes
    ----------
    common_share
        The correlation of distant ages.
    length
        That of M.
    infant_sd
        The standard deviation of a further part, which infants have alone.
    amplitude
        g, as some ages and its values there. It is straight between them, and level beyond.
    """

    common_share: float = 0.0
    length: float = 1.5
    infant_sd: float = 0.0
    amplitude: tuple[tuple[float, ...], tuple[float, ...]] = ((0,), (1,))

    def covariance(self, ages: AgeGroups) -> np.ndarray:
        """Over (age, age)."""
        places = positions(ages)
        of_neighbours = matern(np.subtract.outer(places, places), self.length)
        correlation = self.common_share + (1 - self.common_share) * of_neighbours
        if ages.middles[0] < 1:
            correlation[0, 0] += self.infant_sd**2
        amplitude = np.interp(ages.middles, *self.amplitude)
        return np.outer(amplitude, amplitude) * correlation

    def basis(self, ages: AgeGroups, most: int, weight: np.ndarray | None = None) -> AgeBasis:
        """Up to `most` modes, which are orthogonal once each age is multiplied by its `weight`."""
        if weight is None:
            weight = np.ones(len(ages))
        variances, directions = np.linalg.eigh(np.outer(weight, weight) * self.covariance(ages))
        variances = np.maximum(variances[::-1][:most], _LEAST_VARIANCE * variances[-1])
        directions = directions[:, ::-1][:, :most]
        return AgeBasis(directions * np.sqrt(variances) / weight[:, None], variances)


def matern(difference: np.ndarray, length: float) -> np.ndarray:
    """Matérn's 3/2 correlation of two places with this difference."""
    distance = np.sqrt(3) * np.abs(difference) / length
    return (1 + distance) * np.exp(-distance)


def positions(ages: AgeGroups) -> np.ndarray:
    """age/25 + log(age)/2 at each group's middle. Among adults, 1 is about 20 years."""
    return age_scale(ages) + 0.03 * ages.middles
