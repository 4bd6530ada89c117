"""How far a population wanders at each age, as the adaptive models with cohorts estimate it."""

import numpy as np
import pytest
from mocking import mock_fit
from scipy import signal

import bayesmort as bm
from bayesmort.models.adaptive.bands import Bands
from bayesmort.models.adaptive.modes import KERNEL_BESIDE_COHORTS
from bayesmort.models.ages.basis import matern

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
AGES, YEARS = np.arange(20, 90, 5), np.arange(1980, 2020)
LABELS = [f"{age}-{age + 4}" for age in AGES]
MIDDLES = AGES + 2.5
WILD = np.interp(MIDDLES, [40, 75], [2.5, 1])


def wandering(turbulence=1.0, exposure=2e7):
    """Deaths and exposure from the model at its usual sizes, without crises."""
    rng = np.random.default_rng(0)
    one_death = np.ones((len(AGES), len(YEARS)))
    groups = as_data(one_death, 10 * one_death).age_groups
    root = np.linalg.cholesky(KERNEL_BESIDE_COHORTS.covariance(groups))
    pushes, steps, shocks = root @ rng.normal(size=(3, len(AGES), len(YEARS)))
    slopes = signal.lfilter([np.sqrt(1 - 0.85**2)], [1, -0.85], 0.0074 * pushes)
    paths = np.cumsum(slopes + 0.004 * steps, axis=1) + 0.008 * shocks

    ages, cohorts = np.repeat(MIDDLES, len(YEARS)), (YEARS - MIDDLES[:, None]).ravel()
    over_cells = matern(ages - ages[:, None], 16) * matern(cohorts - cohorts[:, None], 20)
    waves = 0.1 * np.linalg.cholesky(over_cells) @ rng.normal(size=paths.size)

    departures = np.reshape(turbulence, (-1, 1)) * (paths + waves.reshape(paths.shape))
    usual = -3.2 + 0.08 * (AGES[:, None] - 70) - 0.019 * (YEARS - 2000)
    rates = np.exp(rng.normal(usual + departures, 0.012))
    return rng.poisson(exposure * rates).astype(float), np.full(rates.shape, exposure)


def as_data(deaths, exposure):
    return bm.MortalityData.from_arrays(deaths, exposure, LABELS, YEARS)


def basis_of(data, **options):
    model = bm.model("adaptive-lc", cohorts=True, **options)
    return mock_fit(model, data, draws=4, chains=1).idata["basis"]


def turbulence_of(data, **options):
    return basis_of(data, **options)["turbulence"].values


@pytest.fixture(scope="module")
def calm_and_wild():
    return [basis_of(as_data(*wandering(turbulence))) for turbulence in (1, WILD)]


def test_it_is_recovered(calm_and_wild):
    calm, wild = (basis["turbulence"].values for basis in calm_and_wild)
    np.testing.assert_allclose(calm, 1, rtol=0.25)
    np.testing.assert_allclose(wild, WILD, rtol=0.25)
    np.testing.assert_array_equal(wild[AGES >= 80], 1)


@pytest.mark.parametrize("name", ["b", "ageing"])
def test_it_multiplies_the_modes_and_the_waves(name, calm_and_wild):
    calm, wild = (
        np.linalg.norm(basis[name].values, axis=1) / basis["turbulence"].values
        for basis in calm_and_wild
    )
    np.testing.assert_allclose(wild, calm, rtol=1e-3)


def test_it_is_near_1_where_the_data_say_little():
    few_deaths = as_data(*wandering(WILD, exposure=200))
    np.testing.assert_allclose(turbulence_of(few_deaths), 1, atol=0.15)


def test_a_pandemic_hardly_moves_it(calm_and_wild):
    deaths, exposure = wandering()
    deaths[:, -2:] = np.round(1.2 * deaths[:, -2:])
    calm = calm_and_wild[0]["turbulence"].values
    np.testing.assert_allclose(turbulence_of(as_data(deaths, exposure)), calm, rtol=0.15)


def test_it_does_not_see_excluded_years():
    deaths, exposure = wandering()
    war = range(2010, 2020)
    peaceful = turbulence_of(as_data(deaths, exposure), exclude_years=war)
    deaths[np.ix_(AGES < 50, np.isin(YEARS, war))] *= 3
    at_war = as_data(deaths, exposure)
    np.testing.assert_array_equal(turbulence_of(at_war, exclude_years=war), peaceful)
    assert np.abs(turbulence_of(at_war) - peaceful).max() > 0.05


def test_missing_cells_are_not_taken_for_wandering(calm_and_wild):
    deaths, exposure = wandering()
    deaths[np.random.default_rng(1).random(deaths.shape) < 0.1] = np.nan
    deaths[2, :25] = np.nan
    calm = calm_and_wild[0]["turbulence"].values
    np.testing.assert_allclose(turbulence_of(as_data(deaths, exposure)), calm, rtol=0.2)


def test_bands_pool_the_recent_departures_from_each_ages_level():
    ages, years = np.arange(8), np.arange(1970, 2020)
    log_rates = -4 - ages[:, None] / 4 - (0.01 + ages[:, None] / 1000) * (years - 1999.5)
    deaths = np.broadcast_to(1e6 * (1 + ages[:, None]), log_rates.shape)
    bands = Bands(bm.MortalityData.from_arrays(deaths, deaths / np.exp(log_rates), ages, years))

    members = [ages[:1], ages[1:5], ages[5:]]
    slopes = [-np.average(0.01 + band / 1000, weights=1 + band) for band in members]
    expected = np.outer(slopes, years[-40:] - 1999.5)
    np.testing.assert_allclose(bands.readings.reshape(3, 40), expected, atol=1e-4)
    np.testing.assert_allclose(bands.precision[::40], [1e6, 14e6, 21e6], rtol=1e-3)
