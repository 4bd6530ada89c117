"""Data simulated with NumPy alone."""

import numpy as np

import bayesmort as bm

AGES = [*map(str, (0, 1, 10, 20, 30, 40, 50, 60, 70, 80)), "90+"]
STARTS = np.array([int(age.rstrip("+")) for age in AGES])
MIDDLES = np.array([0.5, 5.5, 15, 25, 35, 45, 55, 65, 75, 85, 92.5])
YEARS = np.arange(1970, 2020)
LOG_RATES = np.where(STARTS == 0, -5, -8.5 + 0.078 * STARTS)


def as_data(deaths, exposure, years=YEARS):
    exposure = np.broadcast_to(exposure, deaths.shape)
    return bm.MortalityData.from_arrays(deaths, exposure, AGES, years, sex="male", name="Simulated")


def lee_carter_data(scatter="normal", exposure=1e6, ar=0.0, ma=0.0, years=YEARS):
    """Data, and the true parameters."""
    rng = np.random.default_rng(0)
    b = np.linspace(1.6, 0.4, len(AGES)) / len(AGES)
    truth = {"a": LOG_RATES, "b": b, "drift": -12.5 / len(years), "volatility": 0.25}
    shocks, steps = rng.normal(0, truth["volatility"], len(years) + 100), [0.0]
    for now, before in zip(shocks[1:], shocks, strict=False):
        steps.append(ar * steps[-1] + now + ma * before)
    k = np.cumsum(truth["drift"] + np.array(steps[-len(years) :]))
    k = truth["k"] = k - k.mean()
    centre = LOG_RATES[:, None] + np.outer(b, k)

    if scatter == "normal":
        truth["sigma"] = np.linspace(0.1, 0.02, len(AGES))
        centre = rng.normal(centre, truth["sigma"][:, None])
    elif scatter == "negative-binomial":
        truth["overdispersion"] = 0.07
        centre += np.log(rng.gamma(0.07**-2, 0.07**2, centre.shape))
    elif scatter == "triangular":
        a_left, a_right = np.linspace(0.05, 0.3, len(AGES)), np.linspace(0.45, 0.05, len(AGES))
        b_left, b_right = 0.2 * b, 0.05 * b[::-1]
        truth |= {"a_left": a_left, "a_right": a_right, "b_left": b_left, "b_right": b_right}
        left = a_left[:, None] + np.where(k > 0, np.outer(b_left, k), -np.outer(b_right, k))
        right = a_right[:, None] + np.where(k > 0, np.outer(b_right, k), -np.outer(b_left, k))
        centre = rng.normal(
            rng.triangular(centre - left, centre, centre + right), 0.08 * (left + right)
        )
    return as_data(rng.poisson(exposure * np.exp(centre)), exposure, years), truth


def awkward_data():
    """Ages from 55 in unequal groups, five-year periods, and every kind of gap."""
    rng = np.random.default_rng(0)
    ages = ["55", "56-59", "60-69", "70-74", "75-84", "85-99", "100-109", "110+"]
    years = [f"{start}-{start + 4}" for start in range(1950, 2020, 5)]
    exposure = np.outer([80, 4e4, 1e5, 4e4, 5e4, 1e4, 20, 0], np.ones(len(years)))
    rates = np.outer([0.01, 0.013, 0.025, 0.05, 0.1, 0.25, 0.6, 0.8], 0.95 ** np.arange(len(years)))
    deaths = rng.poisson(exposure * rates) * 1.0
    deaths[1] += 0.37
    deaths[0, -1], deaths[3, 5], deaths[:, 2:4] = 0, np.nan, np.nan
    return bm.MortalityData.from_arrays(deaths, exposure, ages, years)
