"""The *modes*: fixed age patterns b along which mortality changes, and their paths' variances.

A fit keeps the arrays of `basis_arrays`, so the constants here may be tuned. `Modes` reads none.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.data.mortality import MortalityData
from bayesmort.models.adaptive.priors import ROUGHNESS, SIZES
from bayesmort.models.ages.basis import AgeKernel
from bayesmort.models.likelihoods.working import log_rates
from bayesmort.models.variables import Values

USUAL_SCATTER = 0.012
_AMPLITUDE = ((0, 15, 25, 60, 80, 100), (1.7, 2.2, 2.3, 1.1, 1, 0.7))
_KERNEL = AgeKernel(common_share=0.3, length=1.0, infant_sd=0.4, amplitude=_AMPLITUDE)
_AMPLITUDE_BESIDE_COHORTS = (
    (0, 15, 30, 45, 58, 70, 85, 100),
    (1.05, 0.85, 1.75, 1.45, 0.9, 0.8, 0.95, 0.75),
)
KERNEL_BESIDE_COHORTS = replace(_KERNEL, amplitude=_AMPLITUDE_BESIDE_COHORTS)
_IMPROVEMENT = ([0, 30, 75, 100], [1.8, 1, 1, 0.2])  # by age, as a multiple of `mean_trend`
_VAGUE = 1e3  # the variance of a path's first level, which no rate depends on
# The constants of `crises`.
_USUAL_CRISIS = ([15, 40, 70], [0.0, 2.8, 4])  # by age, the mean excess over shock × rise
_RELAPSE = 4.0
_PATTERN_MODES = 6
_ERA_YEARS = 15
_HIGHEST_RISE = 30.0  # at which the rates of the old about double


class PathVariances(NamedTuple):
    """The variances of each mode's path, as `statespace.local_trend` takes them.

    Attributes
    ----------
    shock
        Over (mode, time): that of the shock that lasts for one period, which is the filter's
        `noise`.
    parts
        Over (mode, part): those of the first level, the lasting trend, the fading slope, and the
        random walk's step.
    """

    shock: Tensor
    parts: Tensor


@dataclass(frozen=True, eq=False)
class Modes:
    """The modes of a `basis` that holds the arrays of `basis_arrays`, over the data's years."""

    data: MortalityData
    basis: xr.Dataset
    persistence: float

    @property
    def b(self) -> np.ndarray:
        """Over (age, mode). b bᵀ is the kernel over age, if no mode is left out."""
        return self._arrays["b"]

    @property
    def relative_variance(self) -> np.ndarray:
        """Each mode's eigenvalue, against the second mode's."""
        return self._arrays["relative_variance"]

    @property
    def crisis_shape(self) -> np.ndarray:
        """By mode, the share of a crisis's variance that it feels: 1 but in `symmetric_crises`."""
        return self._arrays["crisis_shape"]

    @property
    def usual_crisis(self) -> np.ndarray:
        """By mode, the mean excess of a crisis that raises the shock's deviation by 1."""
        return self._arrays["usual_crisis"]

    @property
    def usual_trend(self) -> np.ndarray:
        """By mode, the yearly change in k for a `mean_trend` of 1."""
        return self._arrays["usual_trend"]

    @property
    def first_variance(self) -> float:
        """That of a path's first level."""
        return self.constant("first_variance")

    @property
    def decay(self) -> float:
        """The share of the fading slope that is left after one period."""
        return float(self.persistence**self.data.periods.step)

    def constant(self, name: str) -> float:
        """One of the basis's single numbers."""
        return float(self._arrays[name])

    def turning(self, horizon: int) -> np.ndarray:
        """For each new period, the years for which a change of long-run trend has so far acted.

        Today's pace is kept at first, and the gap from the new trend fades as any slope does.
        """
        return self.data.periods.step * np.cumsum(1 - self.decay ** np.arange(1, horizon + 1))

    def usual_path(self, horizon: int = 0) -> np.ndarray:
        """Over (mode, time): the mean of k for a `mean_trend` of 1. It is 0 in the middle."""
        count = len(self.data.years)
        years_from_middle = self.data.periods.step * (np.arange(count + horizon) - (count - 1) / 2)
        return np.outer(self.usual_trend, years_from_middle)

    def variances(self, parameters: Values) -> PathVariances:
        """The variances that the SIZES, the ROUGHNESS and `crisis` give.

        With h the period's length in years, and λ the mode's `relative_variance`:

            trend:  (h trend_spread)²
            slope:  (h slope_spread)²
            walk:   h volatility² λ^-volatility_roughness
            shock:  (shock² / h) (λ^-shock_roughness + crisis_shape crisis[t])

        The parameters are graphs, or arrays that may have a leading axis of draws.
        """
        step = self.data.periods.step
        library = pt if isinstance(parameters["shock"], pt.TensorVariable) else np
        by_mode = {name: library.expand_dims(parameters[name], -1) for name in (*SIZES, *ROUGHNESS)}
        log_relative_variance = np.log(self.relative_variance)
        walk_shape = library.exp(-by_mode["volatility_roughness"] * log_relative_variance)
        shock_shape = library.exp(-by_mode["shock_roughness"] * log_relative_variance)

        ones = library.ones_like(walk_shape)
        first = self.first_variance * ones
        trend = (step * by_mode["trend_spread"]) ** 2 * ones
        slope = (step * by_mode["slope_spread"]) ** 2 * ones
        walk = step * by_mode["volatility"] ** 2 * walk_shape

        shock = by_mode["shock"] ** 2 / step
        in_calm_years = (shock * shock_shape)[..., None]
        of_crises = (shock * self.crisis_shape)[..., None] * parameters["crisis"][..., None, :]
        parts = library.stack([first, trend, slope, walk], axis=-1)
        return PathVariances(in_calm_years + of_crises, parts)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {str(name): variable.values for name, variable in self.basis.items()}


def basis_arrays(data: MortalityData, most: int, turbulence: np.ndarray | None) -> dict[str, Any]:
    """The `most` leading modes of a kernel over age, in the metric of the data's precision.

    So the modes are independent under the prior, and nearly so given the data. A model with cohorts
    has a `turbulence` by age, and a kernel of its own.
    """
    sampling_precision = log_rates(data).precision
    precision = sampling_precision / (1 + sampling_precision * USUAL_SCATTER**2)
    weight = np.sqrt(precision.mean(axis=1) + 1)
    kernel = _KERNEL if turbulence is None else _kernel_beside_cohorts(data, turbulence)
    basis = kernel.basis(data.age_groups, most, weight)
    b = _with_largest_entries_positive(basis.patterns, weight)

    def on_modes(profile: tuple[list[int], list[float]]) -> np.ndarray:
        """The projection of a profile over age onto the modes."""
        return (weight**2 * np.interp(data.age_groups.middles, *profile)) @ b / basis.variances

    second_or_only = basis.variances[:2][-1]
    relative_variance = basis.variances / second_or_only
    return {
        "b": (("age", "mode"), b),
        "usual_trend": ("mode", on_modes(_IMPROVEMENT)),
        "relative_variance": ("mode", relative_variance),
        "first_variance": _VAGUE,
        "crisis_shape": ("mode", np.ones(b.shape[1])),
        "usual_crisis": ("mode", on_modes(_USUAL_CRISIS)),
        "relapse": _RELAPSE,
        "pattern_modes": min(_PATTERN_MODES, b.shape[1]),
        "era_years": _ERA_YEARS,
        "highest_rise": _HIGHEST_RISE,
    }


def usual_improvement(data: MortalityData) -> np.ndarray:
    """By age, the yearly change in the log rate for a `mean_trend` of 1."""
    return np.interp(data.age_groups.middles, *_IMPROVEMENT)


def _kernel_beside_cohorts(data: MortalityData, turbulence: np.ndarray) -> AgeKernel:
    ages = data.age_groups.middles
    amplitude = turbulence * np.interp(ages, *KERNEL_BESIDE_COHORTS.amplitude)
    return replace(KERNEL_BESIDE_COHORTS, amplitude=(tuple(ages), tuple(amplitude)))


def _with_largest_entries_positive(patterns: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """An eigenvector's sign is arbitrary, but k is reported, so each machine must give the same."""
    largest = np.abs(patterns * weight[:, None]).argmax(axis=0)
    return patterns * np.sign(patterns[largest, np.arange(patterns.shape[1])])
