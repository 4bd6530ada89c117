import numpy as np
import pytest
from recording import SAVED
from scipy import linalg, stats
from simulation import lee_carter_data

import bayesmort as bm

pytestmark = pytest.mark.filterwarnings("error::FutureWarning", "ignore::UserWarning")


@pytest.fixture(scope="module")
def fit(data):
    return bm.model("classical-lc").fit(data)


def dickey_fuller(series, lags=0, has_trend=False):
    """The t statistic of the last value, in the regression of the differences."""
    differences = np.diff(series)
    times = np.arange(lags, len(differences))
    columns = [series[times], np.ones(len(times)), *([times] if has_trend else [])]
    design = np.column_stack(columns + [differences[times - lag] for lag in range(1, lags + 1)])
    coefficients, (sum_of_squares,), *_ = np.linalg.lstsq(design, differences[times], rcond=None)
    variance = sum_of_squares / (len(times) - design.shape[1]) * np.linalg.inv(design.T @ design)
    return coefficients[0] / np.sqrt(variance[0, 0])


def autocorrelations(series, lags, fitted_count=0):
    """The columns of `steps`, from their definitions."""
    n = len(series)
    centred = series - series.mean()
    lag = np.arange(1, lags + 1)
    r = np.array([centred[each:] @ centred[:-each] for each in lag]) / (centred @ centred)
    partial = [linalg.solve_toeplitz(np.r_[1, r][:each], r[:each])[-1] for each in lag]
    q = n * (n + 2) * np.cumsum(r**2 / (n - lag))
    return np.c_[r, partial, q, stats.chi2.sf(q, lag - fitted_count)]


@pytest.mark.parametrize("lags", [0, 2])
def test_the_statistics_follow_their_definitions(fit, lags):
    k = fit.parameters["k"].values
    tests = bm.index_tests(fit, unit_root_lags=lags)
    expected = [
        dickey_fuller(k, lags),
        dickey_fuller(k, lags, True),
        dickey_fuller(np.diff(k), lags),
    ]
    np.testing.assert_allclose(tests.unit_root["statistic"], expected)
    np.testing.assert_allclose(tests.steps, autocorrelations(np.diff(k), 12))
    assert (tests.residuals, tests.notes) == (None, ())


def test_the_unit_roots_p_value_is_that_of_simulated_walks(fit):
    level = bm.index_tests(fit).unit_root.loc["level about a trend"]
    walks = np.random.default_rng(0).normal(size=(2000, 50)).cumsum(axis=1)
    share = np.mean([dickey_fuller(walk, has_trend=True) <= level["statistic"] for walk in walks])
    assert level["p_value"] == pytest.approx(share, abs=0.04)  # some 4 standard errors


def test_dependent_steps_are_found_and_their_own_process_leaves_none():
    data, _ = lee_carter_data(scatter=None, exposure=1e9, ar=0.7, years=np.arange(1900, 2020))
    fit = bm.model("classical-lc", arima=(1, 1, 0)).fit(data)
    tests = bm.index_tests(fit, lags=6)
    assert tests.steps["p_value"].max() < 0.001
    assert tests.residuals["p_value"].min() > 0.01

    steps = np.diff(fit.parameters["k"]) - fit.parameters["drift"].item()
    ar = fit.parameters["ar"].item()
    errors = np.r_[steps[0] * np.sqrt(1 - ar**2), steps[1:] - ar * steps[:-1]]
    np.testing.assert_allclose(tests.residuals, autocorrelations(errors, 6, fitted_count=1))
    assert "Residuals" in repr(tests)


def test_steps_next_to_a_year_without_data_are_left_out(data):
    fit = bm.model("classical-lc").fit(data, exclude_years=[1990, 2019])
    steps = fit.parameters["k"].diff("year").drop_sel(year=[1990, 1991, 2019]).values
    tests = bm.index_tests(fit)
    np.testing.assert_allclose(tests.steps, autocorrelations(steps, 12))
    assert tests.notes == ("Years without data, whose steps are left out: 1990, 2019.",)


def test_a_bayesian_fit_is_tested_draw_by_draw():
    fit = bm.load(SAVED / "6789282" / "lc-arima.nc")
    paths = fit.idata["posterior"]["k"].values.reshape(-1, len(fit.data.years))
    by_draw = np.array([autocorrelations(np.diff(path), 3) for path in paths])
    tests = bm.index_tests(fit, lags=3)
    np.testing.assert_allclose(tests.steps.iloc[:, :4], np.median(by_draw, axis=0))
    np.testing.assert_allclose(tests.steps["rejected"], (by_draw[..., 3] < 0.05).mean(axis=0))
    assert tests.residuals["p_value"].notna().all()
    assert tests.warning == fit.warning is not None
    assert "medians over 3 draws" in repr(bm.index_tests(fit, draws=3))


def test_one_of_several_indices_is_chosen_by_its_name_and_labels():
    both = bm.load_example(by="sex").abridge()
    fit = bm.model("classical-li-lee").fit(both)
    path = fit.parameters["own_k"].sel(population="male").values
    tests = bm.index_tests(fit, "own_k", population="male")
    assert tests.unit_root.loc["level", "statistic"] == pytest.approx(dickey_fuller(path))
    with pytest.raises(ValueError, match="a path for each population"):
        bm.index_tests(fit, "own_k")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index": "b"}, "Unknown index of classical-lc: 'b'. The choices are: k"),
        ({"mode": 0}, "Unknown dimension of k: 'mode'"),
        ({"lags": 25}, "lags must be at most 24"),
        ({"unit_root_lags": 22}, "unit_root_lags must be at most 21"),
    ],
)
def test_mistakes_are_named(fit, options, message):
    with pytest.raises(ValueError, match=message):
        bm.index_tests(fit, **options)


@pytest.mark.parametrize("last_year", [1980, 1981])
def test_the_shortest_series_take_the_most_lags_that_are_allowed(data, last_year):
    fit = bm.model("classical-lc").fit(data.select(years=(1970, last_year)))
    tests = bm.index_tests(fit, unit_root_lags=2)
    assert np.isfinite(tests.unit_root).all(axis=None)
    assert np.isfinite(tests.steps).all(axis=None)


def test_an_index_that_cannot_be_tested_is_refused(data):
    with pytest.raises(bm.DataError, match="straight line"):
        bm.index_tests(bm.model("classical-dynamic-lc").fit(data))
    with pytest.raises(bm.DataError, match="straight lines"):
        bm.index_tests(bm.model("classical-hybrid-lc", switches=[1995]).fit(data))
    with pytest.raises(bm.DataError, match="need 10 steps"):
        bm.index_tests(bm.model("classical-lc").fit(data.select(years=(1970, 1979))))
