"""The *pilot*: a quick Lee-Carter fit by weighted least squares.

It tells the sampler where to start and how to move, and gives default priors their scale.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.models.ages.smoothing import age_scale, differences, smooth
from bayesmort.models.constraint import constraint_for
from bayesmort.models.coordinates import Location
from bayesmort.models.likelihoods import working
from bayesmort.models.setting import Setting

_SCATTERS = np.geomspace(0.005, 2, 27)  # those that an age may have
FIRST_SCATTER = 0.05
_LIKELY_SCATTER = 0.04
_ROUNDS = 15
_LEAST_INFORMATION = 25  # on b. With less there is no change for b to describe.
LEVEL_PRECISION = 4  # that of the default prior of `a`


@dataclass(frozen=True, eq=False)
class Pilot:
    """The fit a + b k to the working log rates, under `constraint @ b = 1` and Σk = 0.

    `weight` and `residual` are over (age, year). A weight is a precision, scatter included. The
    `template` is the pilot of `Setting.template`, and gives all that priors take from a pilot.
    """

    data: MortalityData
    a: np.ndarray
    b: np.ndarray
    k: np.ndarray
    weight: np.ndarray
    residual: np.ndarray
    constraint: np.ndarray
    template: "Pilot | None" = None

    @property
    def for_priors(self) -> "Pilot":
        """The pilot to which the priors adapt."""
        return self.template or self

    @property
    def unit(self) -> float:
        """The change in k that moves the average log rate by 1. It is near the number of ages."""
        return float(1 / np.abs(self.for_priors.b).mean())

    @property
    def year_shares(self) -> np.ndarray:
        """Each year's share of an age's weight."""
        return _shares(self.weight)

    @property
    def log_rates(self) -> np.ndarray:
        """Those that were fitted."""
        return self.a[:, None] + np.outer(self.b, self.k) + self.residual

    @property
    def mean_log_rate(self) -> Location:
        """By age: the fit's mean under the `year_shares`, and its standard error."""
        mean = self.a + self.b * (self.year_shares @ self.k)
        return Location(mean, (self.weight.sum(axis=1) + LEVEL_PRECISION) ** -0.5)

    @property
    def scatter(self) -> np.ndarray:
        """Each age's standard deviation about the fit, beyond sampling noise."""
        return scatter_by_age(self.residual, working.log_rates(self.data).precision)

    def of_residuals(self, *, has_scatter: bool) -> "Pilot":
        """The pilot of a further product b k, which fits what this one leaves."""
        precision = working.log_rates(self.data).precision
        log_rates = working.LogRates(self.a[:, None] + self.residual, precision)
        pilot = _fitted_to(self.data, log_rates, has_scatter)
        if self.template is None:
            return pilot
        return pilot.with_template(self.template.of_residuals(has_scatter=has_scatter))

    def with_template(self, template: "Pilot") -> "Pilot":
        """The same fit, under the template's constraint."""
        total = template.constraint @ self.b
        rescaled = replace(self, b=self.b / total, k=self.k * total)
        return replace(rescaled, constraint=template.constraint, template=template)


def pilot_in(setting: Setting, *, has_scatter: bool) -> Pilot:
    """That of the setting's data, with any template's."""
    pilot = fit_pilot(setting.data, has_scatter=has_scatter)
    if setting.template is None:
        return pilot
    return pilot.with_template(fit_pilot(setting.template.data, has_scatter=has_scatter))


@lru_cache(maxsize=2)  # a fit asks for it to build the model, and again for its notes
def fit_pilot(data: MortalityData, *, has_scatter: bool = True) -> Pilot:
    """Fit the data. With `has_scatter`, each age has a variance beyond that of sampling."""
    return _fitted_to(data, working.log_rates(data), has_scatter)


def _fitted_to(data: MortalityData, log_rates: working.LogRates, has_scatter: bool) -> Pilot:
    """Alternate between k, b, a and the weights. k and b are smoothed."""
    y, precision = log_rates
    curve = working.age_curve(data)
    b_roughness = differences(age_scale(data.age_groups), order=1)
    k_roughness = differences(np.arange(len(data.years)), order=1)
    k_roughness -= k_roughness.mean(axis=0)  # so that the drift is free

    weight = precision / (1 + precision * FIRST_SCATTER**2) if has_scatter else precision
    a = curve
    b = _leading_pattern(y, weight)
    for _ in range(_ROUNDS):
        k = smooth(b @ (weight * (y - a[:, None])), b**2 @ weight, k_roughness)
        k -= k.mean()

        centred_k = k - (_shares(weight) @ k)[:, None]
        score = (weight * centred_k * y).sum(axis=1)
        information = (weight * centred_k * centred_k).sum(axis=1)
        if information.sum() > _LEAST_INFORMATION:
            b = smooth(score, information, b_roughness)
            size_of_b = np.abs(b).mean()
            k = k * size_of_b
            b = b / size_of_b

        # The age curve counts as one more cell, for an age that has no data.
        a = ((weight * (y - np.outer(b, k))).sum(axis=1) + curve) / (weight.sum(axis=1) + 1)
        residual = y - a[:, None] - np.outer(b, k)
        if has_scatter:
            scatter = scatter_by_age(residual, precision)
            weight = precision / (1 + precision * scatter[:, None] ** 2)

    constraint = constraint_for(b)
    total = constraint @ b
    return Pilot(data, a, b / total, k * total, weight, residual, constraint)


def scatter_by_age(residual: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The likeliest standard deviation beyond sampling noise, drawn gently towards 0.04."""
    inflation = 1 + precision * _SCATTERS[:, None, None] ** 2  # over (scatter, age, year)
    deviance = (np.log(inflation) + precision * residual**2 / inflation).sum(axis=2)
    penalty = np.log(_SCATTERS / _LIKELY_SCATTER)[:, None] ** 2
    return _SCATTERS[np.argmin(deviance + penalty, axis=0)]


def _leading_pattern(y: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The ages' first singular vector, or ones if it does not stand out from noise."""
    standardised = np.sqrt(weight) * (y - (_shares(weight) * y).sum(axis=1, keepdims=True))
    _, singular_values, paths = np.linalg.svd(standardised, full_matrices=False)
    largest_from_noise = np.sqrt(y.shape).sum()
    if singular_values[0] < 1.5 * largest_from_noise:
        return np.ones(len(y))
    b = np.sqrt(weight) * standardised @ paths[0] / (weight @ paths[0] ** 2 + 1)
    return b / np.abs(b).mean()


def _shares(weight: np.ndarray) -> np.ndarray:
    return weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-12)
