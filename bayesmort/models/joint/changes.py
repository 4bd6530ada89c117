"""The part of an adaptive member's departure that changes, and stays bounded.

    change[p, x, t] = Σ pattern[x, j] own_change[p, j, t]

The patterns are smooth over age. In each contrast, each pattern's weight is a stationary process:

    Cov(weight[t], weight[s]) = own_drift² M(t - s) + own_shock² [t = s] / step

So a member drifts from its level for decades, and then returns. M is the mean of Matérn's 3/2
correlation, whose paths keep their direction for a while, and of the exponential one, whose paths
are rough. With the first alone the data would measure `own_drift` by the ripples, and a forecast
would carry on a recent slope too far.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.populations import Populations
from bayesmort.maths.shared_past import past
from bayesmort.models.ages.basis import AgeKernel, matern
from bayesmort.models.coordinates import Law, sample_in
from bayesmort.models.graph import Graph
from bayesmort.models.joint.contrasts import along_first_axis
from bayesmort.models.joint.evidence import Readings
from bayesmort.models.joint.levels import level_prior
from bayesmort.models.joint.members import MovingTerm, add_size, members_guide_of
from bayesmort.models.joint.series_coordinates import PathPrior, moving_coordinates
from bayesmort.models.joint.setting import JointSetting, joint_setting_of
from bayesmort.models.joint.stacked_products import turned
from bayesmort.models.priors import DefaultPrior, log_normal
from bayesmort.models.terms.future import Future, setting_of_future
from bayesmort.models.variables import Values, Variable

KERNEL = AgeKernel(
    common_share=0.1,
    length=0.75,
    amplitude=((0, 15, 25, 45, 65, 85, 100), (0.4, 1.8, 2.1, 1.3, 1, 0.6, 0.3)),
)
USUAL = {"drift": 0.05, "shock": 0.008}
# With less, the coordinates' small misfits add up over many small members, and the two sizes mix
# slowly. With more, their axes no longer suit the data of large members.
_TIE_BREAK_WEIGHT = 30


@dataclass(frozen=True)
class MemberChanges(MovingTerm):
    """`own_change` over (population, own_mode, year), with its two sizes.

    Attributes
    ----------
    modes
        The most age patterns.
    memory
        The length of M, in years.
    """

    modes: int
    memory: float

    def variables(self) -> dict[str, Variable]:
        return {"own_change": Variable(("population", "own_mode", "year"))}

    def priors(self) -> dict[str, DefaultPrior]:
        return {
            "own_drift": log_normal("size of a member's slow departure", USUAL["drift"], 0.7),
            "own_shock": log_normal("a member's departure that lasts a year", USUAL["shock"], 0.7),
        }

    def basis_arrays(self, populations: Populations) -> dict[str, Any]:
        patterns = KERNEL.basis(populations.age_groups, self.modes).patterns
        return {"own_patterns": (("age", "own_mode"), patterns)}

    def build(self, graph: Graph) -> None:
        setting = joint_setting_of(graph)
        patterns = setting.basis["own_patterns"].values
        graph.add_dimension("own_mode", np.arange(patterns.shape[1]) + 1)
        step = graph.data.periods.step
        eigenvalues, waves = self._waves(graph.data.years)

        drift = add_size(graph, "own_drift")
        shock = add_size(graph, "own_shock")
        variance = drift[:, None] ** 2 * eigenvalues + shock[:, None] ** 2 / step

        def precision_along(axes: np.ndarray) -> Tensor:
            of_waves = pt.broadcast_to(1 / variance[:, None], axes.shape[:3])
            return turned(of_waves, ((axes @ waves) ** 2).swapaxes(2, 3))

        usual_shock_variance = USUAL["shock"] ** 2 / step
        usual_variance = USUAL["drift"] ** 2 * eigenvalues + usual_shock_variance
        prior = PathPrior(
            usual_root=waves * np.sqrt(usual_variance),
            tie_break=_TIE_BREAK_WEIGHT * usual_shock_variance / usual_variance,
            precision_along=precision_along,
        )
        readings = members_guide_of(graph).of_contrasts
        coordinates = moving_coordinates(readings, patterns, prior, level_prior(graph))

        # A path is a sum of the waves, whose heights are independent.
        def heights(sd: Tensor) -> Tensor:
            return pm.Normal.dist(0, sd[:, None], shape=coordinates.shape)

        law = Law(
            lambda sd: pt.tensordot(heights(sd), waves.T, 1),
            [pt.sqrt(variance)],
            lambda paths, sd: pm.logp(heights(sd), pt.tensordot(paths, waves, 1)).sum(),
        )
        by_contrast = sample_in(coordinates, graph.name("own_change"), law).value
        graph.keep("own_change", along_first_axis(setting.contrasts.loading, by_contrast))

    def future(self, draws: xr.Dataset, future: Future) -> dict[str, np.ndarray]:
        """The slow part is drawn given the fitted weights, and is then carried on."""
        setting = setting_of_future(future)
        assert isinstance(setting, JointSetting)
        contrasts = setting.contrasts
        years = future.data.years
        new_years = future.labels("year")
        eigenvalues, waves = self._waves(years)
        # Over (new year, wave): the new slow parts, for a score of 1 on each wave of the old ones.
        carried = self._correlation(new_years, years) @ waves / np.sqrt(eigenvalues)
        root = np.linalg.cholesky(self._correlation(new_years, new_years) - carried @ carried.T)

        drifts = contrasts.by_contrast(draws["own_drift"].values)
        shocks = contrasts.by_contrast(draws["own_shock"].values) / np.sqrt(
            future.data.periods.step
        )
        fitted = along_first_axis(contrasts.reader, draws["own_change"].values)
        later = np.empty((contrasts.count, *future.shape(("own_mode", "year"))))
        for contrast, (drift, shock) in enumerate(zip(drifts, shocks, strict=True)):
            heights = waves.T @ fitted[contrast]
            slow_sd = drift * np.sqrt(eigenvalues)[:, None]
            variance = slow_sd**2 + shock**2
            doubt = shock / np.sqrt(variance) * past(future.rng).standard_normal(heights.shape)
            scores = slow_sd / variance * heights + doubt
            news, noise = future.rng.standard_normal((2, *later.shape[1:]))
            later[contrast] = drift * (carried @ scores + root @ news) + shock * noise
        return {"own_change": along_first_axis(contrasts.loading, later)}

    def effect(self, setting: JointSetting, values: Values, members: Any) -> Any:
        patterns = setting.basis["own_patterns"].values
        weights = values["own_change"][members]
        if isinstance(weights, np.ndarray):
            return along_first_axis(patterns, weights)
        return along_first_axis(patterns, weights.swapaxes(0, 1)).swapaxes(0, 1)

    def mean_contrasts(self, setting: JointSetting, values: Values, readings: Readings) -> Tensor:
        by_contrast = along_first_axis(setting.contrasts.reader, values["own_change"])
        mean_weights = (by_contrast * readings.year_shares[:, None]).sum(axis=2)
        return pt.dot(mean_weights, setting.basis["own_patterns"].values.T)

    def _correlation(self, years: np.ndarray, others: np.ndarray) -> np.ndarray:
        lags = np.abs(np.subtract.outer(years, others))
        return (matern(lags, self.memory) + np.exp(-lags / self.memory)) / 2

    def _waves(self, years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of M among these years, and its eigenvectors over (year, wave)."""
        return np.linalg.eigh(self._correlation(years, years))
