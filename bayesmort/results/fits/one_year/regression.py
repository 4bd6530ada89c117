"""Next year's best estimates without refits.

A Bayesian fit that is updated with next year's deaths D has the best estimate E[g | D], where g is
the user's function of the rates. Today's paths are draws of g and D together, the uncertainty of
the parameters included. So the regression of g on D over many paths gives the updated estimate.
"""

import math

import numpy as np

from bayesmort.maths.conditional_mean import conditional_means
from bayesmort.results.fits.one_year.question import Question, check_follows_forecast
from bayesmort.results.fits.one_year.scenarios import first_deaths

_PATHS = 40_000
_MOST_FORECASTS = 30


def estimates_by_regression(
    question: Question, exposure: np.ndarray, scenarios: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Over (scenario, cell): the best estimate after the deaths of each of the `scenarios`."""
    deaths, values = _simulated_pairs(question, exposure, rng)
    usual_deaths = deaths.mean(axis=0) + 0.5
    if (deaths == deaths[0]).all():
        raise ValueError("No path has any deaths next year. Give a larger exposure.")
    signals = _signals(deaths, usual_deaths)
    return conditional_means(signals, values, _signals(scenarios, usual_deaths))


def _simulated_pairs(
    question: Question, exposure: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's first deaths over (path, age), and the function's values over (path, cell)."""
    deaths: list[np.ndarray] = []
    values: list[np.ndarray] = []
    forecast_count = 2
    while len(values) < forecast_count:
        forecast = question.forecast(rng)
        centres = question.answer(forecast).centres.values
        path_count = centres.shape[-1]
        values.append(centres.reshape(-1, path_count).T)
        deaths.append(first_deaths(forecast, exposure, rng))
        forecast_count = min(max(math.ceil(_PATHS / path_count), 2), _MOST_FORECASTS)
    check_follows_forecast(values[0].T, values[1].T)
    return np.vstack(deaths), np.vstack(values)


def _signals(deaths: np.ndarray, usual_deaths: np.ndarray) -> np.ndarray:
    """Deaths on a scale on which the noise of counting them is about 1 at every age.

    It is nearly linear for the usual numbers, as suits few deaths, and logarithmic for a crisis.
    """
    return 2 * np.sqrt(usual_deaths) * np.log(deaths + usual_deaths)
