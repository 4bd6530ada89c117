"""The adaptive models' *pilot*: a quick normal fit, from which the sampler's coordinates are made.

It changes no posterior. The modes are independent under the prior. The data speak of them
separately only if the scatter is the same at all ages. So the pilot fits the scatter too, and finds
the *blends* of the modes that are nearly independent under both.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from bayesmort.maths.statespace import local_trend
from bayesmort.maths.statespace.trend_filter import SLOPE, WALK
from bayesmort.models.adaptive import pilot_variances
from bayesmort.models.adaptive.cohort_basis import CohortBasis
from bayesmort.models.adaptive.cohort_pilot import CohortEvidence, CohortSearch
from bayesmort.models.adaptive.modes import USUAL_SCATTER, Modes, PathVariances
from bayesmort.models.adaptive.pilot_variances import Readings, keyword_of
from bayesmort.models.likelihoods.working import log_rates
from bayesmort.models.priors import DefaultPrior

_MOST_ROUNDS = 12
_SETTLED = 0.1  # a change in every log scatter below this ends the rounds
_LEAST_INFORMATION = 1e-4  # on a blend in a year without data, against its yearly step


class Blends(NamedTuple):
    """k = `to_modes` @ blends. The prior gives each blend a yearly change of about 1."""

    to_modes: np.ndarray
    from_modes: np.ndarray


class AdaptivePilot(NamedTuple):
    """What the pilot found.

    Attributes
    ----------
    log_rates, precision
        Over (age, year): the working log rates, and their precision with the scatter.
    scatter
        By age, the standard deviation about the surface.
    blends
        Of the modes.
    reading, information
        Over (blend, year): what the data say of a blend given the others, and its precision.
    crisis
        By year, the variance that would explain its shock if a crisis had no mean.
    cohorts
        What the data say of the cohort effect, if there is one. The readings are without it.
    """

    log_rates: np.ndarray
    precision: np.ndarray
    scatter: np.ndarray
    blends: Blends
    reading: np.ndarray
    information: np.ndarray
    crisis: np.ndarray
    cohorts: CohortEvidence | None


def fit_pilot(
    modes: Modes,
    scatter_patterns: np.ndarray,
    defaults: Mapping[str, DefaultPrior],
    cohort_basis: CohortBasis | None,
) -> AdaptivePilot:
    """Fit by turns any cohort effect, the paths, their variances, and the scatter.

    The log scatter is the usual one plus `scatter_patterns` (age, any) times standard normal
    scores. Without any patterns there is no scatter. `defaults` are the model's default priors.
    """
    working_log_rates, sampling_precision = log_rates(modes.data)
    usual_path = keyword_of(defaults["mean_trend"], "mu") * modes.usual_path()
    departures = working_log_rates - modes.b @ usual_path
    usual_scatter = USUAL_SCATTER if scatter_patterns.size else 0.0
    priors = pilot_variances.score_priors(defaults)
    cohorts = None if cohort_basis is None else CohortSearch(cohort_basis)

    variance_scores = pilot_variances.calm_scores(len(modes.data.years))
    scatter_scores = np.zeros(scatter_patterns.shape[1])
    change_in_scatter = np.inf
    identity = np.eye(len(usual_path))
    blends = Blends(identity, identity)
    for round_number in range(_MOST_ROUNDS):
        is_first_round = round_number == 0
        scatter = usual_scatter * np.exp(scatter_patterns @ scatter_scores)
        precision = sampling_precision / (1 + sampling_precision * scatter[:, None] ** 2)
        variances = modes.variances(pilot_variances.parameters_of(variance_scores, priors))
        if not is_first_round:
            blends = _blends(modes, precision, variances)
        paths = _Paths(modes, blends, precision, variances)
        reading, residual, cohort_evidence = _fitted_with(cohorts, paths, departures)
        if change_in_scatter < _SETTLED or round_number == _MOST_ROUNDS - 1:
            break

        readings = Readings(reading, paths.information, blends.from_modes)
        starts = [variance_scores]
        if is_first_round:
            starts.append(pilot_variances.scores_at_the_jumps(readings))
        variance_scores = pilot_variances.likeliest_scores(modes, readings, priors, starts)
        if not is_first_round:
            step = _scatter_step(scatter_patterns, scatter_scores, scatter, paths, residual)
            scatter_scores = scatter_scores + step
            change_in_scatter = np.abs(scatter_patterns @ step).max()

    return AdaptivePilot(
        log_rates=working_log_rates,
        precision=precision,
        scatter=scatter,
        blends=blends,
        reading=reading + blends.from_modes @ usual_path,
        information=paths.information,
        crisis=pilot_variances.parameters_of(variance_scores, priors)["crisis"],
        cohorts=cohort_evidence,
    )


def projection_on_modes(modes: Modes, precision: np.ndarray) -> np.ndarray:
    """Over (mode, age): the weighted regression of a pattern over age on the modes."""
    root_weight = np.sqrt(precision.mean(axis=1) + 1)
    return np.linalg.pinv(modes.b * root_weight[:, None]) * root_weight


def _fitted_with(
    cohorts: CohortSearch | None, paths: "_Paths", log_rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, CohortEvidence | None]:
    """Move any cohort effect, and give `_Paths.fit` of what it leaves, and its evidence."""
    if cohorts is None:
        return *paths.fit(log_rates), None
    information = paths.information_on(cohorts.patterns)
    cohorts.step(information, paths.precision * paths.fit(log_rates - cohorts.effect).residual)
    reading, residual = paths.fit(log_rates - cohorts.effect)
    return reading, residual, cohorts.evidence(information, paths.precision * residual)


def _blends(modes: Modes, precision: np.ndarray, variances: PathVariances) -> Blends:
    """They diagonalise both the variance of a usual year's change and the mean information."""
    usual_noise = np.median(variances.shock, axis=1)
    sd = np.sqrt(usual_noise + variances.parts[:, WALK] + variances.parts[:, SLOPE])
    loading = modes.b * sd
    _, rotation = np.linalg.eigh(loading.T * precision.mean(axis=1) @ loading)
    rotation = rotation[:, ::-1] * np.sign(rotation.sum(axis=0)[::-1] + 1e-12)
    return Blends(sd[:, None] * rotation, rotation.T / sd)


class _Fitted(NamedTuple):
    reading: np.ndarray  # over (blend, year)
    residual: np.ndarray  # over (age, year)


class _Paths:
    """The blends' posterior at given variances, with each age's level left free."""

    def __init__(
        self, modes: Modes, blends: Blends, precision: np.ndarray, variances: PathVariances
    ) -> None:
        self.blends = blends
        self.precision = precision
        self.loading = modes.b @ blends.to_modes
        self.information = (self.loading**2).T @ precision + _LEAST_INFORMATION
        self._modes = modes
        self._decay = modes.decay
        self._variances_of_modes = variances
        self._variances_of_readings = pilot_variances.of_readings(
            variances, self.information, blends.from_modes
        )

    def fit(self, log_rates: np.ndarray) -> _Fitted:
        """Solve for the mean paths by conjugate gradients, and give what the data say of each."""
        shape = self.information.shape
        size = self.information.size

        def operator(function: Callable[[np.ndarray], np.ndarray]) -> LinearOperator:
            return LinearOperator(
                (size, size), lambda flat: function(flat.reshape(shape)), dtype=float
            )

        solver: dict[str, Any] = {"rtol": 1e-6, "maxiter": 60, "M": operator(self._smoothed)}
        flat_paths, _ = cg(
            operator(self._curvature_times), self._score(log_rates).ravel(), **solver
        )
        paths = flat_paths.reshape(shape)
        residual = self._without_levels(log_rates - self.loading @ paths)
        return _Fitted(paths + self._score(residual) / self.information, residual)

    def information_on(self, patterns: np.ndarray) -> np.ndarray:
        """That on the weights of `patterns` over (any, age, year), with the paths integrated out.

        A pattern's projection on the modes competes with the paths, and the rest with the noise.
        """
        count = len(patterns)
        to_blends = self.blends.from_modes @ projection_on_modes(self._modes, self.precision)
        on_blends = to_blends @ patterns
        noise, parts = (np.tile(array, (count, 1)) for array in self._variances_of_readings)
        density = local_trend.density(on_blends.reshape(noise.shape), noise, parts, self._decay)
        within_modes = on_blends.reshape(count, -1) @ -density.d_value.reshape(count, -1).T

        rest = self._without_levels(patterns - self.loading @ on_blends) * np.sqrt(self.precision)
        rest = rest.reshape(count, -1)
        return (within_modes + within_modes.T) / 2 + rest @ rest.T

    @property
    def fitted_variance(self) -> np.ndarray:
        """That of the mean log rates, over (age, year)."""
        at_zero = self._density_of_readings(np.zeros_like(self.information))
        of_blends = (1 + 2 * at_zero.d_noise / self.information) / self.information
        return self.loading**2 @ of_blends

    def _density_of_readings(self, reading: np.ndarray) -> local_trend.Density:
        return local_trend.density(reading, *self._variances_of_readings, self._decay)

    def _without_levels(self, log_rates: np.ndarray) -> np.ndarray:
        totals = self.precision.sum(axis=1) + 1e-6
        return log_rates - ((self.precision * log_rates).sum(axis=-1) / totals)[..., None]

    def _score(self, log_rates: np.ndarray) -> np.ndarray:
        return self.loading.T @ (self.precision * self._without_levels(log_rates))

    def _curvature_times(self, paths: np.ndarray) -> np.ndarray:
        """The posterior's precision matrix, times these paths."""
        to_modes = self.blends.to_modes
        prior = local_trend.density(to_modes @ paths, *self._variances_of_modes, self._decay)
        of_data = self._score(self.loading @ paths) + _LEAST_INFORMATION * paths
        return of_data - to_modes.T @ prior.d_value

    def _smoothed(self, score: np.ndarray) -> np.ndarray:
        """The mean paths if the blends were independent, which nearly undoes `_curvature_times`."""
        reading = score / self.information
        return reading + self._density_of_readings(reading).d_value / self.information


def _scatter_step(
    patterns: np.ndarray,
    scores: np.ndarray,
    scatter: np.ndarray,
    paths: _Paths,
    residual: np.ndarray,
) -> np.ndarray:
    """One step of Newton's method for the scores, of at most a factor of e in any scatter."""
    shares = scatter[:, None] ** 2 * paths.precision  # of each cell's variance
    expected = shares * np.clip(1 - paths.precision * paths.fitted_variance, 0, 1)
    actual = shares * paths.precision * residual**2
    d_scores = patterns.T @ (actual - expected).sum(axis=1) - scores
    curvature_by_age = 2 * (expected * np.maximum(actual, expected)).sum(axis=1)
    curvature = patterns.T * curvature_by_age @ patterns + np.eye(len(scores))
    step = np.linalg.solve(curvature, d_scores)
    return step / np.abs(patterns @ step).max(initial=1)
