import numpy as np
import pytest
from adaptive_simulation import COUNT, EXPOSURE, QUICK, modes_of, simulated
from mocking import mock_fit
from recovery import assert_recovered
from scipy import linalg, stats
from simulation import as_data

import bayesmort as bm
from bayesmort.compiler.graphs import interpreted, split
from bayesmort.compiler.target import Target
from bayesmort.maths.statespace import local_trend
from bayesmort.results.fits.fit import contents_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


def wide_priors(scatter):
    """The defaults hold what many countries show, so one short series narrows them little."""
    medians = {"slope_spread": 0.01, "volatility": 0.009, "shock": 0.011}
    if scatter == "fuzzy":
        medians |= {"left_spread": 0.028, "right_spread": 0.028}
    priors = {name: bm.Prior("LogNormal", mu=np.log(m), sigma=1.3) for name, m in medians.items()}
    return priors | {"mean_trend": bm.Prior("StudentT", nu=3, mu=-0.019, sigma=0.02)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scatter", "years"),
    [("adaptive-lc", "normal", 100), ("adaptive-fuzzy-lc", "fuzzy", 60)],
)
def test_simulated_parameters_are_recovered(name, scatter, years):
    data, truth = simulated(scatter, count=years, crisis_persistence=0.45)
    fit = bm.model(name, priors=wide_priors(scatter)).fit(data, **QUICK | {"draws": 1500})
    assert_recovered(fit, truth, weak=["left_spread"] if scatter == "fuzzy" else [])
    assert fit.forecast(2).life_expectancy().is_fuzzy == (scatter == "fuzzy")
    checked = bm.loo(fit)
    assert stats.kstest(checked.pit.values.ravel(), "uniform").pvalue > 0.01
    assert len(checked.high_k) < 0.05 * data.deaths.size


@pytest.mark.slow
def test_a_pandemic_is_not_carried_forward_but_a_lasting_rise_is():
    data, model = simulated()[0], bm.model("adaptive-lc")
    excess = np.ones(data.deaths.shape)
    excess[6:, -2:] = [1.2, 1.15]
    cases = (data, as_data(data.deaths.values * excess, EXPOSURE, data.years))
    calm, struck = (model.fit(case, **QUICK).forecast(9, seed=0) for case in cases)
    gap = calm.life_expectancy(60).interval() - struck.life_expectancy(60).interval()
    assert abs(gap["estimate"][-1]) < 0.6

    rising = model.fit(simulated(trend=0.02)[0], **QUICK).forecast(20, seed=0)
    rates = np.log(rising.rates.interval()["estimate"])
    assert (rates[:, -1] - rates[:, 0]).mean() / 19 > 0.008


def mean_path(modes, p):
    """The usual trend and the crises' mean excess, for up to 16 years: two eras."""
    angles = np.pi / 2 * (modes.data.years[-1] - modes.data.years) / 15
    earlier, last = p["crisis_pattern"].T
    pattern = np.outer(earlier, np.sin(angles)) + np.outer(last, np.cos(angles))
    by_mode = modes.usual_crisis[:, None] + pattern
    excess = p["shock"] * (np.sqrt(1 + p["crisis"]) - 1) * by_mode
    return p["mean_trend"] * modes.usual_path() + excess


@pytest.mark.parametrize("likelihood", ["poisson", "negative-binomial"])
def test_the_density_is_the_stated_one_whatever_the_coordinates(likelihood):
    """k's prior as a dense normal of its steps, the deaths by SciPy, and a numerical Jacobian.

    The coordinates also move each path's level, on which nothing depends. It is integrated out,
    which is exact since the density is normal in it.
    """
    data = simulated("poisson")[0].select(ages=(60, 89), years=(1970, 1976))
    model = bm.model("adaptive-lc", likelihood=likelihood)
    built, modes = model.build(data), modes_of(model, data)
    target, steps = Target(built), np.diff(np.eye(7), axis=0)
    function = interpreted(target.inputs, [built.logp(vars=[built["k_free"], built["deaths"]])])
    names = [variable.name for variable in built.free_RVs]
    entries = split(np.arange(len(target.start)), target.shapes)[names.index("k_free")]
    moves = np.eye(len(target.start))[entries]
    position = target.start + np.random.default_rng(0).normal(0, 0.3, len(target.start))
    moved = target.variables((position + np.vstack([0 * position, moves]))[None]).isel(chain=0)
    p = {name: values.values[0] for name, values in moved.items()}
    changes = np.diff(moved["k"].values).reshape(len(moves) + 1, -1)
    jacobian = (changes[1:] - changes[0]).T
    level_moves = linalg.null_space(jacobian).T @ moves

    def loss(levels):
        return -function(*split(position + levels @ level_moves, target.shapes))[0]

    units = np.eye(3)
    slope = np.array([loss(unit) - loss(-unit) for unit in units]) / 2
    pairs = [[loss(a + b) - loss(a) - loss(b) + loss(0 * a) for a in units] for b in units]
    lowest = loss(-np.linalg.solve(pairs, slope))
    integrated = -lowest - np.linalg.slogdet(np.array(pairs) / (2 * np.pi))[1] / 2

    expected = np.linalg.slogdet(jacobian @ jacobian.T)[1] / 2
    noise, variances = modes.variances(p)
    for j, path in enumerate(p["k"] - mean_path(modes, p)):
        whole = np.tensordot(variances[j, 1:], local_trend.covariances(7, 0.85)[1:], 1)
        spread = steps @ (whole + np.diag(noise[j])) @ steps.T
        expected += stats.multivariate_normal.logpdf(steps @ path, cov=spread)
    mean = EXPOSURE * np.exp(p["a"][:, None] + modes.b @ p["k"])
    shape = p.get("overdispersion", np.nan) ** -2
    counts = {"poisson": stats.poisson(mean)}.get(likelihood) or stats.nbinom(
        shape, shape / (shape + mean)
    )
    expected += counts.logpmf(data.deaths).sum()
    assert integrated == pytest.approx(expected, abs=1e-3)


def test_a_cells_term_is_its_density_given_all_else_but_its_years_k():
    data = simulated()[0].select(ages=(50, 89), years=(1970, 1979))
    fit = mock_fit(bm.model("adaptive-lc"), data, draws=4, chains=1)
    p, modes = (
        {k: v.values[..., 0] for k, v in contents_of(fit).draws.items()},
        modes_of(fit.model, data),
    )
    (noise, variances), usual = modes.variances(p), mean_path(modes, p)
    means, spreads = np.zeros((2, 4))
    for j, path in enumerate(p["k"] - usual):
        whole = np.tensordot(variances[j], local_trend.covariances(10, 0.85), 1)
        inverse = np.linalg.inv(whole + np.diag(noise[j]))[3]
        means[j], spreads[j] = p["k"][j, 3] - inverse @ path / inverse[3], 1 / inverse[3]
    deaths = data.deaths.values[:, 3]
    inverse = np.linalg.inv(modes.b * spreads @ modes.b.T + np.diag(1 / deaths + p["sigma"] ** 2))
    errors = inverse @ (np.log(deaths / EXPOSURE) - p["a"] - modes.b @ means) / inverse.diagonal()
    expected = stats.norm.logpdf(errors, 0, inverse.diagonal() ** -0.5) - np.log(deaths)
    np.testing.assert_allclose(fit.idata.log_likelihood["deaths"][0, 0, 3::10], expected, atol=0.01)


def test_sensitivity_has_a_row_for_each_mode_and_year():
    data = simulated()[0].select(ages=(70, 89), years=(1970, 1979))
    fit = mock_fit(bm.model("adaptive-lc"), data, draws=30, chains=2)
    table = bm.prior_sensitivity(fit, "crisis_onset").table
    assert table.index.str.startswith("k[").sum() == 2 * 10
    assert table.loc["k[2, 1975]", "prior"] > 0


@pytest.mark.slow
def test_prior_predictive_rates_fall_at_the_usual_pace():
    data = simulated()[0].select(ages=(60, 69))
    idata = bm.model("adaptive-lc").prior_predictive(data, draws=200, seed=0)
    logs = np.log(idata.prior_predictive["deaths"].values[0])
    assert np.median(logs[:, -1] - logs[:, 0]) / (COUNT - 1) == pytest.approx(-0.019, abs=0.002)
