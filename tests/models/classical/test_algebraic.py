import numpy as np
import pytest
from scipy.optimize import linprog
from simulation import AGES, LOG_RATES, YEARS, as_data, lee_carter_data

import bayesmort as bm
from bayesmort.maths.fuzzy.fuzzification import histogram_spreads

NAMES = [f"classical-{name}" for name in ("fuzzy-lc", "eflc", "mflc", "cflc", "qvlc", "cnmm")]
B = np.linspace(1.6, 0.4, len(AGES)) / len(AGES)
TIME = np.arange(1, len(YEARS) + 1)
K = 0.25 * (TIME.mean() - TIME)


def from_logs(log_rates):
    return as_data(1e7 * np.exp(LOG_RATES[:, None] + log_rates), 1e7)


def log_spreads(rates):
    """Left and right, over (age, year)."""
    parts = rates.fuzzy_draws.isel(draw=0)
    left_share = (parts["left"] / parts["centre"]).values
    right_share = (parts["right"] / parts["centre"]).values
    return -np.log1p(-left_share), np.log1p(right_share)


@pytest.fixture(scope="module")
def short():
    return lee_carter_data(exposure=3000, years=np.arange(1990, 2010))[0].select(ages=(30, 90))


@pytest.mark.parametrize(
    ("name", "options"), [*((name, {}) for name in NAMES), ("classical-cnmm", {"form": 2017})]
)
def test_gaps_give_fuzzy_life_tables_and_survive_a_file(name, options, short, tmp_path):
    deaths = short.deaths.copy()
    deaths[0, 3] = 0
    deaths[2, :6] = deaths[1, 2:] = deaths[:, 0] = np.nan
    data = bm.MortalityData.from_arrays(deaths, short.exposure, short.age_groups.labels)
    fit = bm.model(name, replicates=50, **options).fit(data, exclude_years=[1999, 2009])
    assert (fit.parameters["b"].sum(), fit.parameters["k"].sum()) == pytest.approx((1, 0), abs=1e-9)
    assert "still falling" not in repr(fit)
    fit.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    e, again = (source.forecast(4, seed=0).life_expectancy(30) for source in (fit, loaded))
    assert (loaded.model, again.to_frame().equals(e.to_frame())) == (fit.model, True)
    assert e.shape == ("exponential" if "cnmm" in name else "triangular")
    wide = e.alpha_cut(0.2)
    narrow = e.alpha_cut(0.8)
    ends = [wide["lower"], narrow["lower"], narrow["upper"], wide["upper"]]
    assert (np.diff(ends, axis=0) > 0).all()


@pytest.mark.slow
def test_they_enter_backtests_and_see_no_later_year(short):
    """An interval's width is the forecast's alone, and its error is against the later data."""
    deaths = short.deaths.where(short.deaths["year"] <= 2006, 10 * short.deaths)
    changed = bm.MortalityData.from_arrays(
        deaths, short.exposure, short.age_groups.labels, sex=short.sex
    )
    models = [bm.model(name, replicates=50) for name in NAMES]
    table, other = (
        bm.backtest(models, data, 2006, 2, workers=1, cache=False, progress=False)
        for data in (short, changed)
    )
    np.testing.assert_array_equal(table["width"], other["width"])
    assert (other["mae"] > table["mae"]).all()
    assert set(table["status"]) == {"ok"}
    assert table.query("quantity == 'rates'")["rmse"].between(0.05, 0.8).all()


@pytest.mark.parametrize("name", NAMES)
def test_an_exact_surface_keeps_its_trend(name):
    fit = bm.model(name, fuzzification="time", replicates=9).fit(from_logs(np.outer(B, K)))
    # CFLC's spreads take up a part of the trend, even where the observations have none.
    tolerance = 0.2 if name == "classical-cflc" else 1e-5
    for rates in (fit.fitted.rates, fit.forecast(5, seed=0).rates):
        steps = np.log(rates.draws).mean("draw").diff("year").mean("year")
        np.testing.assert_allclose(steps / (-0.25 * B), 1, atol=tolerance)
    assert "half their trend" not in repr(fit)


@pytest.mark.parametrize("name", ["classical-cflc", "classical-qvlc"])
def test_the_centre_is_the_one_that_was_fitted_or_has_half_its_trend(name, short):
    deaths = short.deaths.copy()
    deaths[1, 2:] = np.nan  # so this age borrows its b, and has a level of its own
    data = bm.MortalityData.from_arrays(deaths, short.exposure, short.age_groups.labels)
    for centre, multiple in {"a+2bk": 2, "a+bk": 1}.items():
        fit = bm.model(name, centre=centre, fuzzification="time", replicates=2).fit(data)
        p = fit.parameters
        fitted = np.log(fit.fitted.rates.draws.isel(draw=0))
        np.testing.assert_allclose(fitted, p["a"] + multiple * p["b"] * p["k"])
        assert (fitted - np.log(data.rates))[1].mean() == pytest.approx(0, abs=1e-9)
        assert ("half their trend" in repr(fit)) == (multiple == 1)


@pytest.mark.parametrize("name", NAMES)
def test_rates_that_never_change_are_forecast(name):
    fit = bm.model(name, replicates=5).fit(from_logs(np.zeros(len(YEARS))))
    interval = fit.forecast(2, seed=0).rates.interval().isel(year=-1).to_dataarray()
    np.testing.assert_allclose(np.log(interval) - LOG_RATES, 0, atol=1e-4)


def test_the_2021_programme_puts_high_rates_in_the_right_spread():
    shocks = np.zeros((len(AGES), len(YEARS)))
    shocks[4, 25] = 0.5
    shocks[5, 25] = -0.5
    data = from_logs(np.outer(B, K) + shocks)
    fit = bm.model("classical-cnmm", replicates=2).fit(data)
    left, right = (side[:, 25] for side in log_spreads(fit.fitted.rates))
    assert (right[4], left[5]) == pytest.approx((0.49, 0.49), abs=0.01)
    assert max(left[4], right[5]) < 0.05


@pytest.mark.parametrize("switches", [None, [1994]])
def test_a_break_leaves_no_spread_between_switches(switches):
    kinked = from_logs(np.where(YEARS > 1994, -0.03, 0.01) * (YEARS - 1994))
    parted, whole = (
        bm.model("classical-eflc", **options).fit(kinked).parameters["fuzzified_left"]
        for options in ({"switches": switches}, {"fuzzification": "time"})
    )
    # The JL test ranks the steps' rounding errors too, and can miss by a year.
    is_detected = bm.jl_test(kinked, permutations=1)["year"].to_numpy(int) == 1994
    assert is_detected.mean() > 0.5
    assert ((parted.max("year") < 1e-6) == (is_detected | bool(switches))).all()
    assert whole.min() > 0.2


def test_a_regime_without_room_for_residuals_is_noted(short):
    assert "passed over" in repr(bm.model("classical-eflc", switches=[2008]).fit(short))


def test_the_svd_index_follows_a_shock_that_time_cannot():
    data = from_logs(np.outer(B, K + 5 * (YEARS == 1990)))
    svd, time = (
        bm.model("classical-eflc", fuzzification=way).fit(data).parameters["fuzzified_left"]
        for way in ("svd", "time")
    )
    assert svd.max() < 1e-6 < 0.1 < time.min()


@pytest.mark.parametrize("name", ["classical-eflc", "classical-cnmm"])
def test_a_widening_band_goes_on_widening(name):
    """The band is in proportion to b, so that both models can hold it exactly."""
    zigzag = (0.2 + 0.02 * TIME) * (-1) ** TIME
    fit = bm.model(name, fuzzification="time", replicates=2).fit(from_logs(np.outer(B, K + zigzag)))
    slope, level = np.polyfit(TIME, fit.parameters["fuzzified_left"].T, 1)
    np.testing.assert_allclose(slope, 0.02 * B, rtol=0.1)
    left, _ = log_spreads(fit.forecast(20).rates)
    np.testing.assert_allclose(left[:, -1], level + slope * 70, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "fuzzification"),
    [
        ("fuzzy-lc", "svd"),
        ("eflc", "time"),
        ("mflc", "narrowing"),
        ("mflc", "time"),
        ("qvlc", "switches"),
        ("cnmm", "linear-programme"),
    ],
)
def test_a_planted_band_is_recovered_from_the_ends_of_its_cut_at_h(name, fuzzification):
    """The residuals have no trend and cancel over the ages, so every centre is the true one."""
    h = 0.4
    spread = 0.05
    years = np.arange(1970, 1978)
    signs = np.outer([1, -1, 1, -1], [1, -1, -1, 1, 1, -1, -1, 1])
    log_rates = LOG_RATES[:4, None] - 0.1 * (years - 1970) + (1 - h) * spread * signs
    exposure = np.full(signs.shape, 1e9)
    data = bm.MortalityData.from_arrays(exposure * np.exp(log_rates), exposure, range(4), years)
    model = bm.model(f"classical-{name}", fuzzification=fuzzification, h=h, replicates=2)
    fit = model.fit(data)
    for side in ("left", "right"):
        np.testing.assert_allclose(fit.parameters[f"fuzzified_{side}"], spread, rtol=1e-5)
    np.testing.assert_allclose(log_spreads(fit.fitted.rates), spread, rtol=0.15)


def test_h_solves_demirel_and_basaks_programme(short):
    """Their (7) to (10), at one age."""
    h = 0.3
    fit = bm.model("classical-eflc", fuzzification="svd", h=h).fit(short)
    crisp = bm.model("classical-lc", method="sums").fit(short).parameters
    residuals = (np.log(short.rates) - crisp["a"] - crisp["b"] * crisp["k"]).sel(age=70)
    basis = np.c_[np.ones(len(short.years)), abs(crisp["k"])]
    best = linprog(basis.sum(axis=0), A_ub=-(1 - h) * basis, b_ub=-abs(residuals))
    np.testing.assert_allclose(fit.parameters["fuzzified_left"].sel(age=70), basis @ best.x)


def test_the_2017_spreads_are_nasibov_pekers_whatever_the_sign_of_b():
    noise = np.random.default_rng(0).normal(0, 0.05, (len(AGES), len(YEARS)))
    data = from_logs(np.outer(B - 0.06, K) + noise)
    fit = bm.model("classical-cnmm", form=2017, replicates=2).fit(data)
    assert fit.parameters["b"].min() < 0
    for side, spread in zip(("left", "right"), log_spreads(fit.forecast(5).rates), strict=True):
        np.testing.assert_allclose(spread, fit.parameters[f"fuzzified_{side}"][:, :5], atol=1e-6)
    residuals = (y - np.polyval(np.polyfit(TIME, y, 1), TIME) for y in np.log(data.rates.values))
    used = [fit.parameters[f"fuzzified_{side}"][:, 0] for side in ("left", "right")]
    np.testing.assert_allclose(np.transpose(used), list(map(histogram_spreads, residuals)))


def test_defuzzified_rates_are_crisp_centroids(short):
    fuzzy, crisp = (
        bm.model("classical-cnmm", defuzzify=flag, replicates=9)
        .fit(short)
        .forecast(3, seed=1)
        .rates
        for flag in (False, True)
    )
    left, right = log_spreads(fuzzy)
    assert not crisp.is_fuzzy
    np.testing.assert_allclose(
        np.log(crisp.draws / fuzzy.draws)[..., 4], (right - left) / np.pi**0.5
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("eflc", {"fuzzification": "nasibov-peker"}, "choices are: time, svd, switches"),
        ("eflc", {"switches": 2}, "list of years"),
        ("eflc", {"switches": [1950]}, "no regime can end in 1950"),
        ("eflc", {"fuzzification": "time", "switches": [2000]}, "takes no switches"),
        ("qvlc", {"centre": "a+3bk"}, "Unknown centre"),
        ("eflc", {"h": 1}, "h must be at least 0 and below 1"),
        ("cnmm", {"form": 2017, "h": 0.5}, "nasibov-peker takes no h"),
        ("cnmm", {"form": 2019}, "2017 or 2021"),
        ("cnmm", {"order": 13}, "at most 12"),
        ("cnmm", {"defuzzify": "yes"}, "True or False"),
    ],
)
def test_mistakes_are_named(name, options, message, short):
    with pytest.raises(ValueError, match=message):
        bm.model(f"classical-{name}", **options).fit(short)
