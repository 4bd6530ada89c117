"""The cells that a fit by maximum likelihood gives weight to, and their likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, kl_div, xlogy

from bayesmort.data.cohorts import central_cohorts
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.models.classical.cohort.knots import knot_spacing
from bayesmort.models.scoring import Misfit


@dataclass(frozen=True, eq=False)
class Counts:
    """Over (age, year), with zeros in the cells that have no weight.

    Under the `log` link the deaths are Poisson on the central `exposure`. Under the `logit` link
    they are binomial on the initial one, which is the central exposure plus half the deaths.
    """

    deaths: np.ndarray
    exposure: np.ndarray
    link: str

    @property
    def has_weight(self) -> np.ndarray:
        return self.exposure > 0

    def misfit(self, predictor: np.ndarray) -> Misfit:
        """The deviance, and its derivatives."""
        expected = self._expected(predictor)
        deviance = 2 * kl_div(self.deaths, expected).sum()
        information = expected
        if self.link == "logit":
            deviance += 2 * kl_div(self.exposure - self.deaths, self.exposure - expected).sum()
            information = expected * expit(-predictor)
        return Misfit(deviance, self.deaths - expected, information)

    def log_likelihood(self, predictor: np.ndarray) -> float:
        """With its constant. As in StMoMo, a binomial coefficient is that of rounded counts."""
        expected = self._expected(predictor)
        if self.link == "log":
            return (xlogy(self.deaths, expected) - expected - gammaln(self.deaths + 1)).sum()
        lives, deaths = self.exposure.round(), self.deaths.round()
        log_ways = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
        of_deaths = xlogy(self.deaths, expit(predictor))
        return (log_ways + of_deaths + xlogy(self.exposure - self.deaths, expit(-predictor))).sum()

    def _expected(self, predictor: np.ndarray) -> np.ndarray:
        predictor = np.where(self.has_weight, predictor, 0)
        return self.exposure * (np.exp(predictor) if self.link == "log" else expit(predictor))


def weighted_counts(data: MortalityData, link: str, clip: int, model_name: str) -> Counts:
    """The observed cells, less those of the `clip` oldest and youngest cohorts among them."""
    if not data.has_counts:
        raise DataError(
            f"{data.title}: {model_name} maximises the likelihood of counts of deaths, and these "
            "data are rates alone. Use its Bayesian form, or read the exposures too."
        )
    cohorts = central_cohorts(data, data.years, data.periods.lengths)
    margin = clip * knot_spacing(data)
    is_observed = data.observed.values
    oldest, youngest = cohorts[is_observed].min(), cohorts[is_observed].max()
    is_kept = (cohorts >= oldest + margin) & (cohorts <= youngest - margin)
    has_weight = is_observed & is_kept
    for axis, unit in enumerate(("year", "age")):
        if (has_weight.any(axis) != is_observed.any(axis)).any():
            raise DataError(
                f"{data.title}: clip={clip} leaves no cell of some {unit}s. Clip fewer cohorts."
            )

    deaths = np.where(has_weight, data.deaths, 0.0)
    exposure = np.where(has_weight, data.exposure, 0.0)
    if link == "logit":
        exposure = exposure + deaths / 2
        if (deaths > exposure).any():
            row, column = np.argwhere(deaths > exposure)[0]
            raise DataError(
                f"{data.title}: at age {data.age_groups.labels[row]} in "
                f"{data.periods.labels[column]} the deaths exceed the initial exposure, which the "
                "logit link cannot fit. Use link='log', or close the data earlier with close_at."
            )
    return Counts(deaths, exposure, link)
