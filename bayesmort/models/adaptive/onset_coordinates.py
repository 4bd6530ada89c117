"""The coordinates in which NUTS moves the crises' onsets. They change no posterior."""

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.adaptive.pilot import AdaptivePilot
from bayesmort.models.coordinates import Mapped

_STRONG_DATA = 4  # information on the first blend, against the variance of its yearly change


class OnsetCoordinates:
    """Coordinates: log onset = corner + slope u + bend √(u² + width²), with u linear in the free.

    Under the default prior the logarithm has Gumbel's distribution, with a wall on the left and a
    long tail on the right. With the full bend, u is nearly normal under that prior. But that would
    squeeze a crisis that the data show into a spike, in which chains stick. So the bend is less
    where the data are strong, and fades in the years in which the pilot finds a crisis.

    Chains start at the onsets `start`, which the pilot suggests, since one that blames the wrong
    year may stay there.
    """

    _CORNER = np.log(0.1)
    _SLOPE = 1.85
    _WIDTH = 1.7
    _LEAST_BEND = 0.5
    _FULL_BEND = 1.3
    inputs = ()

    def __init__(self, pilot: AdaptivePilot, start: np.ndarray) -> None:
        weakness = 1 / (1 + pilot.information[0].mean() / _STRONG_DATA)
        bend_in_calm_years = np.interp(weakness, [0, 1], [self._LEAST_BEND, self._FULL_BEND])
        self.bend = bend_in_calm_years / (1 + start)
        self.size = len(start)
        self.origin = self._u_of(np.log(start))
        # Chains start up to 1 from the origin, which is to be a factor of about e.
        self.unit = 1 / np.maximum(self._steepness(self.origin), 1)

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        u = self.origin + self.unit * free
        log_onset = self._CORNER + self._SLOPE * u + self.bend * pt.sqrt(u**2 + self._WIDTH**2)
        log_jacobian = (log_onset + pt.log(self.unit * self._steepness(u))).sum()
        return Mapped(pt.exp(log_onset), log_jacobian)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (self._u_of(pt.log(value)) - self.origin) / self.unit

    def _steepness(self, u: Tensor) -> Tensor:
        """The derivative of the log onset by u."""
        return self._SLOPE + self.bend * u / np.sqrt(u**2 + self._WIDTH**2)

    def _u_of(self, log_onset: Tensor) -> Tensor:
        height = log_onset - self._CORNER
        gap = self._SLOPE**2 - self.bend**2
        return (self._SLOPE * height - self.bend * np.sqrt(height**2 + gap * self._WIDTH**2)) / gap
