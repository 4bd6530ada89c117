"""The prior density of the adaptive paths, given their variances.

A mode's path is its mean path plus a *departure* d, and is centred so that k sums to 0:

    k[t] = mean_path[t] + d[t] - (the mean of those two over the years)

The mean path is mean_trend usual_path[t], plus the mean excess of `crises`.

So k depends only on the changes Δd. With the variances of `Modes.variances`, those are normal with
a mean of 0, independent between the modes, and have the covariance

    Cov(Δd[t], Δd[s]) = trend + slope decay^|t - s| + walk [t = s] + Cov(Δshock[t], Δshock[s])

where the shocks are independent from year to year. That is the whole of the model's statement.

NUTS samples d itself, which has one more entry than Δd: its overall level, on which no rate
depends. That *spare level* may have any proper density given the rest, since it integrates to 1. So
the density of d has two factors.

1. That of the changes. A Kalman filter (`statespace.local_trend`) gives the density of the whole of
   d, where the first level has a vague normal prior. It is divided by the height of that prior. The
   filter reads the sampled path, and never the deaths.
2. That of the spare levels: a normal one about the pilot's readings, which keeps them out of NUTS's
   way.

The vague prior has the variance V = 1,000, and so is not quite flat. That leaves about -l² / 2V in
the log density of a path whose first level is l. As l is of the order of 1, this is the only trace
of the pilot in the posterior, and is of the order of 0.001.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmort.compiler.graphs import Tensor
from bayesmort.compiler.kernel import Kernel
from bayesmort.maths.statespace import local_trend
from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.adaptive.readings import BlendReadings

_LOCAL_TREND = Kernel(local_trend.log_density, 3)


class PathInputs(NamedTuple):
    """The other variables that the departures depend on.

    The first two are the `PathVariances`. The other two concern only the spare levels and the
    coordinates: `mean_path` is `AdaptiveGuide.beside_departure`, and `scatter_variance` is each
    age's variance about the surface.
    """

    shock_variance: Tensor
    part_variances: Tensor
    mean_path: Tensor
    scatter_variance: Tensor


class DeparturePrior:
    """The law of d over (mode, year). Its two methods take the fields of `PathInputs`."""

    def __init__(self, modes: Modes, readings: BlendReadings) -> None:
        self._modes = modes
        self._readings = readings
        self._information_on_level = readings.information.sum(axis=1)

    def log_density(self, departure: Tensor, *stand_ins: Tensor) -> Tensor:
        """The sum of the two factors' logarithms."""
        inputs = PathInputs(*stand_ins)
        modes = self._modes
        of_whole_paths = _LOCAL_TREND.value(
            departure, inputs.shock_variance, inputs.part_variances, np.array([modes.decay])
        )
        mode_count = modes.b.shape[1]
        log_height_of_vague_priors = -mode_count * np.log(2 * np.pi * modes.first_variance) / 2
        of_changes = of_whole_paths - log_height_of_vague_priors

        of_blends_levels = pm.logp(self._law_of_levels(inputs), self._levels(departure, inputs))
        of_spare_levels = of_blends_levels.sum() - self._readings.log_volume
        return of_changes + of_spare_levels

    def distribution(self, *stand_ins: Tensor) -> Tensor:
        """The same law as a sum of its parts, from which prior predictive draws are made."""
        inputs = PathInputs(*stand_ins)
        mode_count, year_count = self._readings.information.shape
        # Those of the trend, the slope and the walk. The first level is replaced below.
        covariances = local_trend.covariances(year_count, self._modes.decay)[1:]
        eigenvalues, axes = np.linalg.eigh(covariances)
        roots = axes * np.sqrt(np.maximum(eigenvalues, 0))[:, None]
        sds = pt.sqrt(inputs.part_variances.T[1:, :, None])
        scores = pm.Normal.dist(0, sds, shape=(len(roots), mode_count, year_count))
        shocks = pm.Normal.dist(0, pt.sqrt(inputs.shock_variance))
        departure = (scores @ roots.mT).sum(axis=0) + shocks

        change_of_level = self._law_of_levels(inputs) - self._levels(departure, inputs)
        return departure + pt.dot(self._readings.blends.to_modes, change_of_level)[:, None]

    def _levels(self, departure: Tensor, inputs: PathInputs) -> Tensor:
        """The spare levels: how far each blend lies above its readings, on average."""
        readings = self._readings
        year_shares = readings.information / self._information_on_level[:, None]
        blends = pt.dot(readings.blends.from_modes, departure)
        return (year_shares * (blends - readings.values(inputs.mean_path))).sum(axis=1)

    def _law_of_levels(self, inputs: PathInputs) -> Tensor:
        variance = self._readings.inflation(inputs.scatter_variance) / self._information_on_level
        return pm.Normal.dist(0, pt.sqrt(variance))
