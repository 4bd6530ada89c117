"""What the pilot says of the paths, adjusted as the parameters move away from the pilot's.

The pilot finds *blends* of the modes that are nearly independent under both the prior and the data.
A *reading* is what one year's data say of one blend, as a normal observation of it.
"""

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.pilot import AdaptivePilot


class BlendReadings:
    """The readings of the blends' departures from their mean path.

    Attributes
    ----------
    blends
        The matrices between modes and blends.
    information
        Over (blend, year): the readings' precision, at the pilot's scatter.
    log_volume
        The log-determinant of the map from one year's blends to its modes.
    """

    def __init__(self, modes: Modes, pilot: AdaptivePilot) -> None:
        self.blends = pilot.blends
        self.information = pilot.information
        self.log_volume = np.linalg.slogdet(pilot.blends.to_modes).logabsdet
        self._pilot = pilot

        precision_by_age = pilot.precision.sum(axis=1) + 1e-6
        information_by_age = ((modes.b @ pilot.blends.to_modes) ** 2).T * precision_by_age
        self._age_shares = information_by_age / information_by_age.sum(axis=1, keepdims=True)
        self._typical_precision = (pilot.precision**2).sum(axis=1) / precision_by_age

    def values(self, mean_path: Tensor) -> Tensor:
        """Over (blend, year), where the modes have this `mean_path`."""
        return self._pilot.reading - pt.dot(self.blends.from_modes, mean_path)

    def inflation(self, scatter_variance: Tensor) -> Tensor:
        """By blend, the readings' variance over that at the pilot's scatter.

        `scatter_variance` is each age's variance about the surface.
        """
        by_age = 1 + self._typical_precision * (scatter_variance - self._pilot.scatter**2)
        return 1 / pt.dot(self._age_shares, 1 / by_age)
