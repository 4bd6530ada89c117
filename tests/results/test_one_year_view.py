import numpy as np
import pytest
from mocking import mock_fit
from scipy import stats
from simulation import as_data

import bayesmort as bm
from bayesmort.maths.conditional_mean import conditional_means

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


def annuity(forecast):
    return forecast.annuity(70, 0.03)


@pytest.fixture(scope="module")
def small(data):
    return data.select(ages=(60, 90), years=(2000, 2019))


@pytest.fixture(scope="module")
def mocked(small):
    return mock_fit(bm.model("adaptive-fuzzy-lc"), small, 500)


def test_the_regression_finds_a_bent_conditional_mean():
    """A lasting step is seen through noise, and one time in twenty through a passing shock."""
    rng = np.random.default_rng(0)
    step, is_shocked = rng.normal(size=61_000), rng.random(61_000) < 0.05
    common = step + is_shocked * rng.normal(8, 4, 61_000)
    signals = common[:, None] + rng.normal(size=(61_000, 4))
    values = (step + rng.normal(0, 2, 61_000))[:, None]
    estimates = conditional_means(signals[1000:], values[1000:], signals[:1000])[:, 0]

    mean = signals[:1000].mean(axis=1)
    calm, shocked = (
        0.95 * stats.norm.pdf(mean, 0, 1.25**0.5),
        0.05 * stats.norm.pdf(mean, 8, 17.25**0.5),
    )
    exact = (calm * mean / 1.25 + shocked * (mean - 8) / 17.25) / (calm + shocked)
    assert np.std(estimates - exact) < 0.12 * exact.std()
    assert np.quantile(estimates, 0.02) == pytest.approx(np.quantile(exact, 0.02), rel=0.05)


def test_the_mean_is_todays_and_the_spread_is_below_the_run_offs(mocked):
    def expectancies(forecast):
        return forecast.life_expectancy([60, 80], year=[2020, 2029])

    view = mocked.one_year_view(expectancies, horizon=10, seed=0)
    run_off = expectancies(mocked.forecast(10, seed=1)).draws
    assert view.draws.sizes == {"age": 2, "year": 2, "draw": 20_000}
    assert (abs(view.draws.mean("draw") - run_off.mean("draw")) < 0.08 * run_off.std("draw")).all()
    shares = view.draws.std("draw") / run_off.std("draw")
    assert ((shares[:, 1] > 0.1) & (shares[:, 1] < 0.6) & (shares[:, 0] > 0.8)).all()
    assert not view.is_fuzzy
    assert "deaths of 2020" in view.notes[-1]


def test_few_deaths_tell_little_and_assumptions_are_passed_on(mocked):
    usual, few, level = (
        mocked.one_year_view(annuity, scenarios=2000, horizon=21, seed=0, **options)
        for options in ({}, {"exposure": 100}, {"long_run": 0})
    )
    assert stats.iqr(few.draws) < 0.4 * stats.iqr(usual.draws)
    assert level.draws.mean() < usual.draws.mean() - stats.iqr(usual.draws)
    assert level.notes[0].startswith("Long run")


def test_a_classical_refit_is_the_fit_of_the_longer_data(small, monkeypatch):
    fit = bm.model("classical-lc", replicates=4000).fit(small)
    deaths = np.round(small.deaths.values[:, -1] * [[0.8], [1.1]])
    monkeypatch.setattr("bayesmort.results.fits.one_year.view.scenario_deaths", lambda *_: deaths)
    view = fit.one_year_view(lambda ahead: ahead.rates.sel(year=[2020, 2024]), scenarios=2, seed=0)
    for scenario, next_deaths in enumerate(deaths):
        longer = bm.MortalityData.from_arrays(
            np.c_[small.deaths.values, next_deaths], np.full((4, 21), 1e6),
            small.age_groups.labels, range(2000, 2021),
        )  # fmt: skip
        refit = fit.model.fit(longer)
        np.testing.assert_allclose(view.draws[:, 0, scenario], refit.fitted.rates.draws[:, -1, 0])
        later = refit.forecast(4, seed=0).rates.draws[:, -1].mean("draw")
        np.testing.assert_allclose(view.draws[:, 1, scenario], later, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lc", "adaptive-fuzzy-lc"])
def test_the_regression_agrees_with_real_refits(small, name):
    fit = bm.model(name).fit(small, seed=0, progress=False)
    quick, real = (
        fit.one_year_view(annuity, scenarios=10, horizon=21, method=method, seed=0).draws.values
        for method in ("regression", "refit")
    )
    assert np.sqrt(np.mean((quick - real) ** 2)) < 0.25 * real.std()


def test_the_horizon_grows_with_the_cohorts_unless_it_is_given(data):
    fit = bm.model("classical-lc", replicates=10).fit(data)

    def of_the_young(forecast):
        return forecast.life_expectancy(20, cohort=True)

    assert 60 < fit.one_year_view(of_the_young, scenarios=2).draws.mean() < 80
    with pytest.raises(ValueError, match="horizon of 71, not 30"):
        fit.one_year_view(of_the_young, scenarios=2, horizon=30)


def test_what_would_be_silently_wrong_is_refused(mocked, small):
    fixed = mocked.forecast(21, seed=0)
    mean = float(fixed.life_expectancy(60, year=2025).draws.mean())
    faults = {
        "must use the forecast that it is given": lambda _: annuity(fixed),
        "cannot take a condition": lambda ahead: annuity(ahead.given(life_expectancy={2025: mean})),
        "return a Quantity": lambda ahead: annuity(ahead).interval(),
    }
    for message, function in faults.items():
        with pytest.raises((TypeError, ValueError), match=message):
            mocked.one_year_view(function, horizon=21, scenarios=10, seed=0)
    with pytest.raises(ValueError, match="set out anew"):
        mocked.one_year_view(annuity, jump_off="observed")

    classical = bm.model("classical-lc").fit(small)
    with pytest.raises(ValueError, match="would miss how new deaths move those"):
        classical.one_year_view(annuity, method="regression")
    fixed = classical.forecast(21, seed=0)
    with pytest.raises(ValueError, match="must use the forecast that it is given"):
        classical.one_year_view(lambda _: annuity(fixed), horizon=2)
    with pytest.raises(ValueError, match="select the later years"):
        classical.one_year_view(lambda ahead: ahead.improvement, horizon=3)


def test_refits_that_leave_todays_mean_give_a_warning(small, monkeypatch):
    fit = bm.model("classical-lc", replicates=200).fit(small)
    assert fit.one_year_view(annuity, scenarios=20, horizon=21, seed=0).warning is None
    few_deaths = np.outer(np.linspace(0.79, 0.81, 20), small.deaths.values[:, -1]).round()
    monkeypatch.setattr(
        "bayesmort.results.fits.one_year.view.scenario_deaths", lambda *_: few_deaths
    )
    with pytest.warns(UserWarning, match="far from today's"):
        assert "far from" in fit.one_year_view(annuity, scenarios=20, horizon=21, seed=0).warning


def test_data_that_no_whole_period_can_follow_are_refused(data):
    short = as_data(
        data.deaths.values[:, :5], 1e6, ["1970-74", "1975-79", "1980-84", "1985-89", "1990-92"]
    )
    with pytest.raises(bm.DataError, match="is short"):
        bm.model("classical-lc").fit(short).one_year_view(annuity)
