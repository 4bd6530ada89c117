import numpy as np
import pytest
import regime_simulation as simulate
from simulation import LOG_RATES, YEARS, as_data, awkward_data

import bayesmort as bm
from bayesmort.models.classical.recursive import moment_equations

TRENDS = np.array([0.02, -0.04])


def broken(walk):
    """A rise to 1994 and then a fall, with noise that accumulates or does not."""
    noise = np.random.default_rng(0).normal(0, 0.01, (len(LOG_RATES), len(YEARS)))
    line = np.cumsum(TRENDS[(YEARS > 1994).astype(int)])
    return as_data(
        1e9 * np.exp(LOG_RATES[:, None] + line + (noise.cumsum(1) if walk else noise)), 1e9
    )


def test_each_regimes_trend_is_its_mean_step():
    data = broken(walk=True)
    fit = bm.model("classical-hybrid-lc", switches=[1994]).fit(data)
    logs = np.log(data.rates)
    expected = logs.sel(year=[1970, 1994, 2019]).diff("year") / [24, 25]
    np.testing.assert_allclose(fit.parameters["trend"].transpose("age", ...), expected)
    ahead = np.log(fit.forecast(10, seed=0).rates.interval()["estimate"][:, -1])
    np.testing.assert_allclose(ahead, logs[:, -1] + 10 * expected[:, 1], atol=0.01)


@pytest.mark.parametrize(("name", "walk"), [("lc", True), ("gob", False)])
def test_the_rank_test_finds_the_year_and_the_trends_are_recovered(name, walk):
    fit = bm.model(f"classical-hybrid-{name}", switches=1).fit(broken(walk))
    assert fit.parameters["last_year"].values.tolist() == [1994, 2019]
    np.testing.assert_allclose(fit.parameters["trend"].mean("age"), TRENDS, atol=0.002)


def test_without_noise_the_second_moment_is_eulers_square_of_the_line():
    mean, square = moment_equations.of_one_filter(20, -5.0, -0.02, 0.2, 0.0, 0.0)
    np.testing.assert_allclose(mean, -5 - 0.02 * np.arange(20))
    np.testing.assert_allclose(square, mean**2 - 0.02**2 * np.arange(20))


@pytest.mark.parametrize(("options", "switch_count"), [({}, 2), ({"max_switches": None}, 4)])
def test_the_most_switches_are_two_unless_left_to_the_series(options, switch_count, tmp_path):
    """Each age turns in a year of its own. 49 years allow four switches, at one for each 15."""
    turning_years = np.array([1979, 1987, 1995, 2003, 2011])
    steps = np.where(turning_years[:, None] < YEARS, -0.04, 0.02)
    noise = np.random.default_rng(0).normal(0, 0.002, steps.shape)
    rates = 0.01 * np.exp(np.cumsum(steps + noise, axis=1))
    data = bm.MortalityData.from_arrays(1e9 * rates, np.full(rates.shape, 1e9), range(5), YEARS)
    fit = bm.model("classical-hybrid-mp", **options).fit(data)
    assert fit.parameters.sizes["regime"] == switch_count + 1
    fit.save(tmp_path / "fit.nc")
    assert bm.load(tmp_path / "fit.nc").model == fit.model


def test_a_regime_too_short_to_estimate_is_named():
    with pytest.raises(bm.DataError, match="in the regime 1970-1971"):
        bm.model("classical-hybrid-lc", switches=[1971]).fit(broken(walk=True))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("vasicek", {"modified": True}),
        ("cir", {}),
        ("mp", {}),
        ("gob", {}),
        ("modified-mp", {}),
    ],
)
def test_by_steps_a_regime_is_fitted_and_forecast_as_its_years_alone_are(name, options):
    data = broken(walk=True)
    hybrid = bm.model(f"classical-{name}", switches=[1994], method="steps", **options).fit(data)
    alone = bm.model(f"classical-{name}", **options).fit(data.select(years=(1994, 2019)))
    assert hybrid.model.name == f"classical-hybrid-{name}"
    for parameter, values in alone.parameters.items():
        np.testing.assert_array_equal(hybrid.parameters[parameter].sel(regime=2), values)
    one, other = (np.log(fit.forecast(3, seed=0).rates.draws) for fit in (hybrid, alone))
    np.testing.assert_allclose(one.mean("draw"), other.mean("draw"), atol=0.003)
    np.testing.assert_allclose(one.std("draw"), other.std("draw"), rtol=0.07)


@pytest.mark.parametrize("name", ["vasicek", "cir", "modified-mp"])
def test_by_moments_a_forecast_follows_the_last_regimes_mean(name):
    """The switching year is missing, and the regimes' means are far apart in it."""
    t = np.arange(len(YEARS) + 5) - 24
    if name == "modified-mp":
        later = 0.7 * np.exp(-0.02 * t - 0.3 * (1 - 0.99**t))
    else:
        later = 0.2 + 0.5 * 0.97**t
    rates = np.exp(LOG_RATES[:, None]) * np.where(t > 0, later, 1)
    model = bm.model(f"classical-{name}", switches=[1994], method="moments", replicates=2)
    fit = model.fit(as_data(1e9 * rates[:, :-5], 1e9), exclude_years=[1994])
    np.testing.assert_allclose(fit.forecast(5).rates.draws[..., 0], rates[:, -5:], rtol=1e-3)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_by_moments_the_rates_of_missing_first_years_stay_near_the_data(name):
    rates = np.exp(np.random.default_rng(0).normal(LOG_RATES[:, None], 0.05, (len(LOG_RATES), 50)))
    model = bm.model(f"classical-{name}", switches=0, method="moments")
    fit = model.fit(as_data(1e9 * rates, 1e9), exclude_years=range(1970, 1990))
    np.testing.assert_allclose(fit.parameters["level"].sel(regime=1), LOG_RATES, atol=1.5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("vasicek", {"method": "moments"}),
        ("cir", {"method": "moments", "joint": True}),
        ("cir", {"method": "stationary"}),
        ("mp", {"method": "moments"}),
        ("mp", {"filters": "dependent"}),
        ("modified-mp", {"method": "moments"}),
        ("modified-mp", {"method": "stationary"}),
    ],
)
def test_an_age_that_stops_at_a_bound_is_named_with_its_regime(name, options):
    """At age 1 the rate rises, in a zigzag that no filter with a positive memory can make."""
    truth = {"trend": 0, "reversion": 0.2, "volatility": 0.02, "shift": -0.5}
    rates = simulate.in_regimes(simulate.one_filter, [truth], 60, age_count=2).rates.values.copy()
    rates[1] = 0.01 * np.exp(0.002 * np.arange(61) + 0.2 * (-1) ** np.arange(61))
    data = bm.MortalityData.from_arrays(1e9 * rates, 1e9 + 0 * rates, [0, 1], range(1950, 2011))
    (note,) = bm.model(f"classical-{name}", switches=0, **options).fit(data).notes
    assert note.startswith("In 1950-2010: Ages whose estimates stop at a bound")
    assert note.endswith("1.")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("vasicek", {"method": "stationary"}),
        ("cir", {"method": "moments", "joint": True, "modified": True}),
        ("mp", {"method": "moments", "joint": True}),
        ("mp", {"filters": "dependent", "joint": True}),
        ("mp", {"filters": "independent", "method": "stationary"}),
        ("gob", {"method": "steps"}),
        ("modified-mp", {"method": "moments", "joint": True}),
        ("modified-mp", {"method": "stationary"}),
    ],
)
def test_short_regimes_of_awkward_data_are_forecast_and_survive_a_file(name, options, tmp_path):
    """The first regime has four pairs of periods, which is the least."""
    model = bm.model(f"classical-{name}", switches=[1985], replicates=200, **options)
    fit = model.fit(awkward_data())
    fit.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    assert loaded.model == model
    first, again = (each.forecast(2, seed=1).life_expectancy(55) for each in (fit, loaded))
    assert first.to_frame().equals(again.to_frame())
    assert first.to_frame()["estimate"].between(20, 35).all()
    assert np.isfinite(loaded.fitted.rates.draws).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mp", {"filters": "vector"}, "no estimator for filters='vector'"),
        ("hybrid-mp", {"filters": "independant"}, "Did you mean 'independent'"),
        ("hybrid-mp", {"filters": "dependent", "method": "steps"}, "from their moments alone"),
        ("hybrid-mp", {"joint": True}, "needs method='moments', not 'steps'"),
        ("hybrid-cir", {"method": "moment"}, "Did you mean 'moments'"),
        ("hybrid-cir", {"method": "stationary", "modified": True}, "no stationary moments"),
        ("hybrid-gob", {"method": "stationary"}, "no stationary moments"),
        ("hybrid-vasicek", {"modified": 1}, "True or False"),
    ],
)
def test_options_that_have_no_estimator_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        bm.model(f"classical-{name}", **options)
