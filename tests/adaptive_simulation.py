"""Data from the adaptive models' equations, and what their tests share."""

import numpy as np
from simulation import LOG_RATES, MIDDLES, YEARS, as_data

from bayesmort.models.adaptive.modes import Modes
from bayesmort.models.bayesian import bind

COUNT, EXPOSURE = 30, 3e6
QUICK = {"draws": 500, "chains": 2, "seed": 0, "progress": False}
TRUTH = {"slope_spread": 0.008, "volatility": 0.014, "shock": 0.007, "mean_trend": -0.017}


def simulated(scatter="normal", trend=None, count=COUNT, crisis_persistence=None):
    """From the equations in the manual, age by age and not in modes.

    It has crises only if their persistence is given. Their pattern is then the usual one.
    """
    rng, place = np.random.default_rng(0), MIDDLES / 25 + np.log(MIDDLES) / 2
    distance = np.sqrt(3) * abs(place[:, None] - place)
    kernel = 0.3 + 0.7 * (1 + distance) * np.exp(-distance) + np.diag(0.16 * (MIDDLES < 1))
    size = np.interp(MIDDLES, [0, 15, 25, 60, 80, 100], [1.7, 2.2, 2.3, 1.1, 1, 0.7])

    def smooth(sd):
        return sd * size * rng.multivariate_normal(0 * size, kernel)

    usual = TRUTH["mean_trend"] * np.interp(MIDDLES, [0, 30, 75, 100], [1.8, 1, 1, 0.2])
    level, slope, columns = LOG_RATES, smooth(TRUTH["slope_spread"]), []
    for _ in range(count):
        columns.append(level + smooth(TRUTH["shock"]))
        level = level + (usual if trend is None else trend) + slope + smooth(TRUTH["volatility"])
        slope = 0.85 * slope + smooth(TRUTH["slope_spread"] * np.sqrt(1 - 0.85**2))
    mean, rise = np.column_stack(columns), 0
    for year in range(count if crisis_persistence else 0):
        faded, onset = crisis_persistence * rise, 0.25 / rng.exponential()
        rise = np.sqrt((1 + faded) ** 2 + onset * (1 + 4 * faded)) - 1
        mean[:, year] += TRUTH["shock"] * rise * np.interp(MIDDLES, [15, 40, 70], [0, 2.8, 4])
        mean[:, year] += smooth(TRUTH["shock"] * np.sqrt(rise * (2 + rise)))
    own, noise = {
        "normal": ({"scatter": 0.01}, rng.normal(0, 0.01, mean.shape)),
        "poisson": ({}, 0),
        "fuzzy": (
            {"left_spread": 0.02, "right_spread": 0.04},
            rng.triangular(-0.02, 0, 0.04, mean.shape)
            - 0.02 / 3
            + rng.normal(0, 0.0048, mean.shape),
        ),
    }[scatter]
    deaths = rng.poisson(EXPOSURE * np.exp(mean + noise)) * 1.0
    return as_data(deaths, EXPOSURE, YEARS[0] + np.arange(count)), TRUTH | own | {
        "a": mean.mean(axis=1)
    }


def modes_of(model, data):
    return Modes(data, bind(model, data).setting.basis, model.persistence)
