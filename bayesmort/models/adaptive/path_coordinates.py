"""The coordinates in which NUTS moves the adaptive paths. They change no posterior.

A simulation smoother turns standard normal scores into the paths of the pilot's blends, as if its
`readings` were all the data. NUTS moves those scores. They are nearly independent and standard
normal whatever the variances are, so neither strong data nor weak make a funnel, and nor does a
crisis.
"""

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.compiler.kernel import Kernel, Transform
from bayesmort.maths.statespace import trend_smoother
from bayesmort.models.adaptive.path_prior import PathInputs
from bayesmort.models.adaptive.readings import BlendReadings
from bayesmort.models.coordinates import Mapped

_FROM_SCORES = Transform(trend_smoother.paths, trend_smoother.paths_backward, 5)
_TO_SCORES = Kernel(trend_smoother.scores, 0, elementwise=True)


class PathCoordinates:
    """From scores to each mode's departure from its mean path, over (mode, year)."""

    def __init__(self, readings: BlendReadings, decay: float, inputs: PathInputs) -> None:
        self.size = readings.information.size
        self.inputs = inputs
        self._readings = readings
        self._decay = np.array([decay])

    def to_value(self, free: Tensor, *inputs: Tensor) -> Mapped:
        shape = self._readings.information.shape
        year_count = shape[1]
        smoother_inputs = self._smoother_inputs(PathInputs(*inputs))
        blends, log_jacobian = _FROM_SCORES(free.reshape(shape), *smoother_inputs)
        departure = pt.dot(self._readings.blends.to_modes, blends)
        return Mapped(departure, log_jacobian + year_count * self._readings.log_volume)

    def to_free(self, value: Tensor, *inputs: Tensor) -> Tensor:
        blends = pt.dot(self._readings.blends.from_modes, value)
        return _TO_SCORES.value(blends, *self._smoother_inputs(PathInputs(*inputs))).ravel()

    def _smoother_inputs(self, inputs: PathInputs) -> list[Tensor]:
        readings = self._readings
        reading_variance = (
            readings.inflation(inputs.scatter_variance)[:, None] / readings.information
        )
        return [
            readings.values(inputs.mean_path),
            reading_variance,
            self._by_blend(inputs.shock_variance),
            self._by_blend(inputs.part_variances),
            self._decay,
        ]

    def _by_blend(self, variances: Tensor) -> Tensor:
        """Each blend's variance given the other blends, from those of the modes.

        This and the readings' inflation average precisions, not variances. Far from the pilot the
        scores are then too wide, never too narrow, which would give the density a false mode there.
        """
        return 1 / pt.dot(self._readings.blends.to_modes.T**2, 1 / variances)
