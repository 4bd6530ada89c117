"""Populations from the joint models' equations, with NumPy alone and age by age, not in modes."""

import numpy as np
from simulation import AGES, LOG_RATES, MIDDLES

import bayesmort as bm

LEVEL_AMPLITUDE = ([0, 25, 65, 100], [1, 1.5, 1, 0.4])
CHANGE_AMPLITUDE = ([0, 15, 25, 45, 65, 85, 100], [0.4, 1.8, 2.1, 1.3, 1, 0.6, 0.3])


def over_age(common_share, length, amplitude, infant_sd=0.0, middles=MIDDLES):
    place = middles / 25 + np.log(middles) / 2
    distance = np.sqrt(3) * abs(place[:, None] - place) / length
    correlation = common_share + (1 - common_share) * (1 + distance) * np.exp(-distance)
    size = np.interp(middles, *amplitude)
    return np.outer(size, size) * (correlation + np.diag(infant_sd**2 * (middles < 1)))


def level_covariance(middles=MIDDLES):
    return over_age(0.3, 1, LEVEL_AMPLITUDE, 0.4, middles)


def change_covariance(middles=MIDDLES):
    return over_age(0.1, 0.75, CHANGE_AMPLITUDE, middles=middles)


def over_years(years, drift, shock, memory=20):
    lag = abs(years[:, None] - years) / memory
    slow = ((1 + np.sqrt(3) * lag) * np.exp(-np.sqrt(3) * lag) + np.exp(-lag)) / 2
    return drift**2 * slow + shock**2 * (lag == 0)


def levels(count, spread, rng):
    return rng.multivariate_normal(0 * MIDDLES, spread**2 * level_covariance(), count)


def changes(count, years, drift, shock, rng):
    of_ages = np.linalg.cholesky(change_covariance())
    of_years = np.linalg.cholesky(over_years(years, drift, shock))
    return of_ages @ rng.standard_normal((count, len(AGES), len(years))) @ of_years.T


def autoregressions(count, year_count, persistence, volatility, rng):
    paths = rng.normal(0, volatility, (count, year_count))
    paths[:, 0] /= np.sqrt(1 - persistence**2)
    for year in range(1, year_count):
        paths[:, year] += persistence * paths[:, year - 1]
    return paths


def falling_surface(year_count, rng):
    """a + b k, and its truth."""
    b = np.linspace(1.6, 0.4, len(AGES)) / len(AGES)
    k = np.cumsum(rng.normal(-0.25, 0.25, year_count))
    truth = {"a": LOG_RATES, "b": b, "k": k - k.mean()}
    return LOG_RATES[:, None] + np.outer(b, truth["k"]), truth


def as_populations(log_rates, exposures, rng, names=None, first_year=1990, by=None):
    """Poisson deaths at rates over (population, age, year), with an exposure for each."""
    names = names or [f"p{number}" for number in range(len(log_rates))]
    years = first_year + np.arange(log_rates.shape[-1])
    members = {}
    for name, of_member, size in zip(names, log_rates, exposures, strict=True):
        exposure = np.full(of_member.shape, float(size))
        deaths = rng.poisson(exposure * np.exp(of_member))
        members[name] = bm.MortalityData.from_arrays(deaths, exposure, AGES, years)
    return bm.Populations(members, by=by)


def small_danish():
    """Two sexes in few cells."""
    return bm.load_example(by="sex").select(ages=(60, 84), years=(2003, 2012)).abridge()


def ragged_danish():
    """The women have fewer ages, begin later and end sooner. The names have two parts."""
    men, women = (bm.load_example(sex=sex).abridge() for sex in ("male", "female"))
    men = men.select(ages=(50, 99), years=(1998, 2012))
    women = women.select(ages=(60, 89), years=(2002, 2010))
    return bm.Populations(
        {("Denmark", "male"): men, ("Denmark", "female"): women}, by=("area", "sex")
    )
