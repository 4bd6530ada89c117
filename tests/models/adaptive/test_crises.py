import numpy as np
import pytensor.tensor as pt
import pytest
import recording
from adaptive_simulation import EXPOSURE, QUICK, modes_of, simulated
from mocking import fit_from_groups, mock_fit
from recovery import assert_recovered
from scipy import optimize, stats
from simulation import MIDDLES, as_data

import bayesmort as bm
from bayesmort.compiler.graphs import interpreted
from bayesmort.maths.statespace import local_trend
from bayesmort.models.adaptive.crisis_sizes import Fading
from bayesmort.results.fits.fit import contents_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
OLD = np.interp(MIDDLES, [20, 70], [0, 1])
YOUNG_ADULTS = np.exp(-(((MIDDLES - 27) / 12) ** 2))


def struck(excess):
    """Simulated data, with this excess in their log rates."""
    data = simulated(count=excess.shape[1])[0]
    return as_data(np.round(data.deaths.values * np.exp(excess)), EXPOSURE, data.years)


def one_draw(model, data, copies=4000, **changes):
    """A fit all of whose draws are the same, and that draw."""
    groups = dict(contents_of(mock_fit(model, data, draws=4, chains=1)).groups)
    draw = groups["posterior"].isel(chain=[0], draw=[0]).copy(deep=True)
    for name, value in changes.items():
        draw[name][:] = value
    posterior = draw.isel(draw=[0] * copies).assign_coords(draw=range(copies))
    fit = fit_from_groups(model, data, {"posterior": posterior, "basis": groups["basis"]})
    return fit, {name: values.values[0, 0] for name, values in draw.items()}


def test_the_recursion_its_inverse_and_its_gradient():
    onsets, weights = np.array([0.1, 90, 0.0, 3, 0.2]), np.arange(1.0, 6)

    def by_hand(point):
        rise, crises = 0, []
        for onset in point[:-1]:
            faded = point[-1] * rise
            rise = np.sqrt((1 + faded) ** 2 + onset * (1 + 4 * faded)) - 1
            crises.append((1 + rise) ** 2 - 1)
        return np.array(crises)

    point, symbol = np.r_[onsets, 0.6], pt.dvector()
    graph = Fading(symbol[-1], 4).crises_from(symbol[:-1])
    crises, gradient = interpreted([symbol], [graph, pt.grad(graph @ weights, symbol)])(point)
    np.testing.assert_allclose(crises, by_hand(point))
    numerical = optimize.approx_fprime(point, lambda moved: by_hand(moved) @ weights, 1e-7)
    np.testing.assert_allclose(gradient, numerical, rtol=1e-5)
    fading = Fading(0.6, 4)
    np.testing.assert_allclose(fading.onsets_from(crises, 5), onsets, atol=1e-12)
    np.testing.assert_allclose(fading.continued(crises[:1], onsets[None, 1:], 30)[0], crises[1:])


def test_a_new_onset_is_capped_but_a_running_crisis_is_not():
    crises = Fading(0.5, 4).continued(np.array([0, 101.0**2 - 1]), np.full((2, 1), 1e9), 30)
    np.testing.assert_allclose(np.sqrt(1 + crises[:, 0]) - 1, [30, 50])


def test_the_excess_is_drawn_from_its_distribution_given_the_path():
    data = simulated()[0].select(ages=(70, 89), years=(1970, 1977))
    model, crisis = bm.model("adaptive-lc"), np.array([0.1, 0.1, 30, 20, 4, 1, 0.3, 9])
    fit, draw = one_draw(model, data, 20_000, crisis=crisis, crisis_pattern=0)
    modes = modes_of(model, data)
    mean = draw["shock"] * np.outer(modes.usual_crisis, np.sqrt(1 + crisis) - 1)
    departures = draw["k"] - draw["mean_trend"] * modes.usual_path() - mean
    by_mode = np.tensordot(np.linalg.inv(modes.b), np.log1p(fit.crisis_excess.draws), 1)
    noise, parts = modes.variances(draw)
    for j, draws in enumerate(by_mode):
        whole = np.tensordot(parts[j], local_trend.covariances(8, 0.85), 1) + np.diag(noise[j])
        of_crises = np.diag(draw["shock"] ** 2 * crisis)
        gain = of_crises @ np.linalg.inv(whole)
        covariance = of_crises - gain @ of_crises
        sd = np.sqrt(covariance.diagonal())
        errors = (draws.mean(axis=1) - mean[j] - gain @ departures[j]) / sd
        np.testing.assert_allclose(errors, 0, atol=0.04)
        np.testing.assert_allclose((np.cov(draws) - covariance) / np.outer(sd, sd), 0, atol=0.05)


@pytest.mark.parametrize("persistence", [0, 0.3, 0.8])
def test_without_onsets_a_crisis_fades_at_the_stated_rate(persistence):
    data = simulated()[0].select(ages=(70, 89), years=(1970, 1979))
    no_onsets = {"crisis_onset": bm.Prior("LogNormal", mu=-20, sigma=0.1)}
    model = bm.model("adaptive-lc", crisis_persistence=persistence, priors=no_onsets)
    assert "crisis_persistence" not in model.prior_table().index
    narrow = {"crisis_pattern": 0, "shock": 0.01, "mean_trend": -0.02}
    modes = modes_of(model, data)
    calm, draw = one_draw(model, data, crisis=0, k=-0.02 * modes.usual_path(), **narrow)
    path = draw["k"] + np.outer(modes.usual_crisis, np.r_[np.zeros(9), 0.1])
    fit, _ = one_draw(model, data, crisis=np.r_[np.zeros(9), 11**2 - 1], k=path, **narrow)
    struck_rates, calm_rates = (np.log(f.forecast(3, seed=0).rates.draws) for f in (fit, calm))
    expected = 0.1 * np.outer(modes.b @ modes.usual_crisis, persistence ** np.arange(1, 4))
    np.testing.assert_allclose((struck_rates - calm_rates).mean("draw"), expected, atol=0.008)


def test_leaving_new_crises_out_cuts_the_bad_tail_alone():
    fit, _ = one_draw(bm.model("adaptive-lc"), simulated()[0], crisis=0.2, crisis_pattern=0)
    usual, calm = (fit.forecast(5, seed=0, new_crises=new) for new in (True, False))
    assert (usual.notes, calm.notes) == ((), ("No new crisis begins.",))
    with_crises, without = (f.life_expectancy(60, year=2004).draws.values for f in (usual, calm))
    assert stats.skew(with_crises) < -1 < -0.2 < stats.skew(without)
    lowest, highest = np.quantile([with_crises, without], [0.002, 0.95], axis=1)
    assert lowest[1] - lowest[0] > 1
    assert abs(highest[1] - highest[0]) < (lowest[1] - lowest[0]) / 10


@pytest.mark.parametrize("persistence", [1, -0.1, "0.5", False, float("nan")])
def test_a_bad_persistence_is_refused(persistence):
    with pytest.raises(ValueError, match="crisis_persistence must be"):
        bm.model("adaptive-lc", crisis_persistence=persistence)


def test_a_fit_saved_with_symmetric_crises_answers_the_same_questions():
    old = bm.load(recording.SAVED / "6789282" / "adaptive-lc.nc")
    assert "crisis_pattern" not in old.parameters
    assert abs(old.crisis_excess.draws.mean()) < 0.005
    assert len(old.forecast(3, long_run=0.01, new_crises=False).notes) == 2
    assert "crisis_onset" in old.idata["log_prior"]


@pytest.mark.slow
def test_a_war_and_a_pandemic_each_get_their_own_age_pattern():
    excess = np.zeros((len(MIDDLES), 45))
    excess[:, 8:11] = np.outer(YOUNG_ADULTS, [1.5, 1.2, 0.3])
    excess[:, -3:] = np.outer(OLD, [0.2, 0.25, 0.15])
    model = bm.model("adaptive-lc")
    fit = model.fit(struck(excess), **QUICK)
    bounds = np.log1p(fit.crisis_excess.interval(0.99))
    assert np.abs(bounds["estimate"] - excess).max() < 0.2
    assert np.abs(bounds["estimate"] - excess)[-4:].max() < 0.05
    assert (bounds["lower"].values[excess > 0.2] > 0).all()
    assert np.abs(bounds["estimate"].values[:, 15:-4]).max() < 0.05
    assert "% in 2013, " in repr(fit)

    calm = model.fit(struck(0 * excess), **QUICK)
    ahead, calm_ahead = (f.forecast(10, seed=0).life_expectancy(60).interval() for f in (fit, calm))
    assert ahead["upper"][0] < calm_ahead["upper"][0] + 0.2
    assert ahead["estimate"][0] < calm_ahead["estimate"][0] - 0.3
    cost_in_2013 = np.ptp([bm.life_table(f.data)["e"].sel(age=60, year=2013) for f in (fit, calm)])
    assert abs(ahead["estimate"][-1] - calm_ahead["estimate"][-1]) < cost_in_2013 / 3


@pytest.mark.slow
@pytest.mark.parametrize("persistence", [0.25, 0.7])
def test_the_rate_of_fading_is_recovered(persistence):
    data, _ = simulated(count=150, crisis_persistence=persistence)
    flat = {"crisis_persistence": bm.Prior("Beta", alpha=1, beta=1)}
    fit = bm.model("adaptive-lc", priors=flat).fit(data, **QUICK)
    assert_recovered(fit, {"crisis_persistence": persistence})


@pytest.mark.slow
@pytest.mark.parametrize(("country", "sex"), [("POL", "female"), ("NLD", "male")])
def test_a_fit_to_the_pandemic_converges_and_promises_no_record(real_data, country, sex):
    data = bm.read_hmd(real_data / "hmd" / country, sex=sex).select(ages=(0, 99)).abridge()
    upper = {}
    for last in (2019, 2021):
        fit = bm.model("adaptive-lc").fit(data.select(years=(1985, last)), seed=1, progress=False)
        assert fit.diagnostics.ok
        upper[last] = fit.forecast(3, seed=1).life_expectancy(0, year=2022).interval()["upper"]
    assert upper[2021] < upper[2019] + 0.5
