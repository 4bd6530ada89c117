"""Next year's deaths, as a fit would have them."""

from dataclasses import replace

import numpy as np

from bayesmort.maths.poisson import draw_deaths
from bayesmort.results.fits.one_year.question import Question
from bayesmort.results.forecasts.forecast import Forecast
from bayesmort.results.quantity import sample_of
from bayesmort.results.quantity.membership import crisp_draws


def first_deaths(forecast: Forecast, exposure: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Over (path, age): the deaths of each path's first year, at this exposure by age.

    A fuzzy rate is first drawn from its membership, as the fuzzy models' likelihoods have it.
    """
    rates = crisp_draws(sample_of(forecast.rates).sel(year=forecast.years[0]), rng)
    return draw_deaths(rates.values.T * exposure, rng)


def scenario_deaths(
    question: Question, exposure: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Over (scenario, age): deaths from as many new paths, which no estimate is learnt from."""
    one_year = replace(question, horizon=1)
    deaths = first_deaths(one_year.forecast(rng), exposure, rng)
    while len(deaths) < count:
        deaths = np.vstack([deaths, first_deaths(one_year.forecast(rng), exposure, rng)])
    return rng.permutation(deaths)[:count]
