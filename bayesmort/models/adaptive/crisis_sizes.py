"""How large each year's crisis is, as crises begin and fade.

A year's `crisis` is what it adds to the shock's variance, and its *rise* is what that adds to the
shock's standard deviation, both as multiples of a calm year's: (1 + rise)² = 1 + crisis.

    faded[t] = decay rise[t-1]
    (1 + rise[t])² = (1 + faded[t])² + onset[t] (1 + relapse faded[t])

So without an onset the rise keeps the share `decay` after each period. `relapse` makes a second
wave likelier than a first. Without it, a second bad year would be either the fading of the first or
an all but impossible new crisis, and chains would stick at one of those two readings.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.compiler.kernel import Transform, looped


class Fading(NamedTuple):
    """The recursion's two numbers. `decay` may be a graph, or an array by draw."""

    decay: Tensor
    relapse: float

    def crises_from(self, onsets: Tensor) -> Tensor:
        """`crisis` by year, as a graph. The year before the first is calm."""
        crises, _ = _CRISES(onsets, pt.as_tensor(self.decay)[None], np.array([self.relapse]))
        return crises

    def onsets_from(self, crises: Tensor, year_count: int) -> Tensor:
        """The inverse of `crises_from`, for a graph or an array."""
        faded = self.decay * (rise_of(crises) @ np.eye(year_count, k=1))
        return (crises - crisis_of(faded)) / (1 + self.relapse * faded)

    def continued(self, last: np.ndarray, onsets: np.ndarray, highest_rise: float) -> np.ndarray:
        """`crisis` over (draw, year to come), from the `last` one and those years' `onsets`.

        An onset takes a rise no further than `highest_rise`. The prior's tail is so long that a few
        of a forecast's many years would otherwise have rates that no life table can hold.
        """
        crises = np.empty(onsets.shape)
        crisis = last
        for t in range(onsets.shape[1]):
            faded = self.decay * rise_of(crisis)
            renewed = crisis_of(faded) + onsets[:, t] * (1 + self.relapse * faded)
            crisis = np.minimum(renewed, crisis_of(np.maximum(faded, highest_rise)))
            crises[:, t] = crisis
        return crises


def rise_of(crisis: Tensor) -> Tensor:
    """The rise in the shock's standard deviation, from that in its variance."""
    return (1 + crisis) ** 0.5 - 1


def crisis_of(rise: Tensor) -> Tensor:
    """The inverse of `rise_of`."""
    return rise * (2 + rise)


@looped
def _crises(onsets: np.ndarray, decay: np.ndarray, relapse: np.ndarray) -> tuple[np.ndarray, float]:
    """The recursion as a kernel. A `Transform` also gives a number, which is not needed here."""
    crises = np.empty(len(onsets))
    rise = 0.0
    for t in range(len(onsets)):
        faded = decay[0] * rise
        crises[t] = faded * (2 + faded) + onsets[t] * (1 + relapse[0] * faded)
        rise = np.sqrt(1 + crises[t]) - 1
    return crises, 0.0


@looped
def _crises_backward(
    onsets: np.ndarray,
    decay: np.ndarray,
    relapse: np.ndarray,
    d_crises: np.ndarray,
    _d_number: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives by the onsets and the decay, from those by the crises."""
    crises, _ = _crises(onsets, decay, relapse)
    d_onsets = np.empty(len(onsets))
    d_decay = np.zeros(1)
    d_rise = 0.0  # through the later years
    for t in range(len(onsets) - 1, -1, -1):
        d_crisis = d_crises[t] + d_rise / (2 * np.sqrt(1 + crises[t]))
        earlier_rise = np.sqrt(1 + crises[t - 1]) - 1 if t > 0 else 0.0
        faded = decay[0] * earlier_rise
        d_onsets[t] = d_crisis * (1 + relapse[0] * faded)
        d_faded = d_crisis * (2 + 2 * faded + relapse[0] * onsets[t])
        d_decay[0] += d_faded * earlier_rise
        d_rise = d_faded * decay[0]
    return d_onsets, d_decay


_CRISES = Transform(_crises, _crises_backward, 2)
