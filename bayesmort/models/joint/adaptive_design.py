"""An adaptive surface under several populations, and each cell's term for LOO."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.models.adaptive.design import AdaptiveDesign
from bayesmort.models.adaptive.modes import USUAL_SCATTER
from bayesmort.models.joint.design import BoundJointDesign, JointDesign
from bayesmort.models.joint.members import MembersGuide
from bayesmort.models.joint.pooling import Pool
from bayesmort.models.joint.setting import JointSetting
from bayesmort.models.variables import Values
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.results.fits.joint_bayesian import JointAdaptiveFit
from bayesmort.results.fits.long_run import LongRun

_MOST_VALUES = 4_000_000  # cells times draws, in each of the arrays that LOO works through


@dataclass(frozen=True, kw_only=True, eq=False)
class JointAdaptiveDesign(JointDesign):
    """NUTS moves the departures first, and then the surface given them."""

    fit_class: ClassVar[type[BayesianFit]] = JointAdaptiveFit
    usual_scatter: ClassVar[float] = USUAL_SCATTER
    shared: AdaptiveDesign

    def bind(self, model: Any, setting: Any) -> "BoundJointAdaptiveDesign":
        return BoundJointAdaptiveDesign(model, self, setting)

    def add_terms(self, setting: JointSetting, guide: MembersGuide) -> dict[str, Tensor]:
        values = self.add_member_terms(setting, guide, {})
        pool = Pool.of(setting.populations, setting.contrasts, guide.of_members)
        beyond_pilot = self.departure(setting, values) - pool.level[..., None]
        guide_of_surface = replace(
            self.shared.guide(setting),
            offset=(pool.shares * beyond_pilot).sum(axis=0),
            scatter_share=pool.scatter_share,
        )
        return values | self.shared.add_terms(setting, guide_of_surface)

    def pointwise_log_likelihood(self, setting: Any, draws: xr.Dataset) -> np.ndarray:
        """With each year's shared k integrated out, as for one population."""
        mean_of = self._mean_log_rates(setting)
        return np.hstack(
            [
                self.shared.held_out_log_probability(setting, mean_of, batch)
                for batch in _batches(setting, draws)
            ]
        )

    def probability_below(
        self, setting: Any, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        mean_of = self._mean_log_rates(setting)
        return np.hstack(
            [
                self.shared.held_out_probability_below(setting, mean_of, batch)
                for batch in _batches(setting, draws)
            ]
        )

    def _mean_log_rates(self, setting: JointSetting) -> Callable[[Values], np.ndarray]:
        """The formula over (population, age, year), for the arrays of one draw."""
        of_surface = self.shared.mean_log_rates(setting)
        patterns = setting.basis["own_patterns"].values

        def formula(values: Values) -> np.ndarray:
            departure = values["own_level"][..., None] + patterns @ values["own_change"]
            return of_surface(values) + departure

        return formula


@dataclass(frozen=True, eq=False)
class BoundJointAdaptiveDesign(BoundJointDesign):
    """Also a `results.fits.protocol.BoundAdaptiveModel`, for the shared surface."""

    design: JointAdaptiveDesign

    def crisis_excess(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        return self.design.shared.crisis_excess(self.setting, draws, rng)

    def assuming(self, long_run: LongRun | None, new_crises: bool) -> Self:
        shared = self.design.shared.assuming(long_run, new_crises)
        return replace(self, design=replace(self.design, shared=shared))


def _batches(setting: JointSetting, draws: xr.Dataset) -> Iterator[xr.Dataset]:
    size = max(_MOST_VALUES // setting.cells.is_observed.size, 1)
    for first in range(0, draws.sizes["draw"], size):
        yield draws.isel(draw=slice(first, first + size))
