"""The joint models' densities, futures and recovery, against calculations that share nothing."""

import numpy as np
import pytest
import xarray as xr
from adaptive_simulation import TRUTH, simulated
from joint_simulation import (
    as_populations,
    autoregressions,
    change_covariance,
    changes,
    falling_surface,
    level_covariance,
    levels,
    over_years,
    ragged_danish,
    small_danish,
)
from mocking import fit_from_groups, laplace_fit, mock_fit
from recovery import assert_recovered
from scipy import stats
from scipy.linalg import toeplitz
from simulation import MIDDLES

import bayesmort as bm
from bayesmort.compiler.graphs import interpreted
from bayesmort.results.fits.contents.posterior import chains_joined
from bayesmort.results.fits.fit import contents_of
from bayesmort.sampling.densities import joint_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
QUICK = {"draws": 400, "chains": 2, "seed": 0, "progress": False}


def prior_log_density(model, name):
    """At a random point: a reference's partner's `name`, the density of that, and the parameters.

    The density is the free vector's, less the Jacobian of the map, which is found by differences.
    """
    graph = model.build(small_danish())
    rng = np.random.default_rng(0)
    point = {key: rng.normal(value, 0.3) for key, value in graph.initial_point().items()}
    free = graph[f"{name}_free"]
    sizes = [rv for rv in graph.free_RVs if rv.name.startswith("own") and not rv.ndim]
    reported = [graph[name][1] - (graph["own_mean"][1] if name == "own_k" else 0), *sizes]
    outputs = [graph.logp(free), *graph.replace_rvs_by_values(reported)]
    function = interpreted(graph.value_vars, outputs)

    def at(move):
        moved = point | {free.name: point[free.name] + move}
        return function(*(moved[variable.name] for variable in graph.value_vars))

    log_density, value, *parameters = at(0)
    jacobian = [np.ravel(at(move)[1] - value) for move in np.eye(value.size)]
    names = [size.name for size in sizes]
    return (
        value,
        log_density - np.linalg.slogdet(jacobian)[1],
        dict(zip(names, parameters, strict=True)),
    )


@pytest.mark.slow
def test_the_departures_have_the_stated_priors():
    data = small_danish()
    model = bm.model("joint-adaptive-lc", reference="male", own_modes=2)
    level, log_density, sizes = prior_log_density(model, "own_level")
    covariance = sizes["own_spread"] ** 2 * level_covariance(data.age_groups.middles)
    assert log_density == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(level))

    weights, log_density, sizes = prior_log_density(model, "own_change")
    covariance = over_years(data.years, sizes["own_drift"], sizes["own_shock"])
    expected = stats.multivariate_normal(cov=covariance).logpdf(weights).sum()
    assert log_density == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["li-lee", "common-age-effect"])
def test_an_own_index_is_a_stationary_autoregression(name):
    index, log_density, sizes = prior_log_density(bm.model(name, reference="male"), "own_k")
    persistence, volatility = sizes["own_persistence"], sizes["own_volatility"]
    covariance = volatility**2 / (1 - persistence**2) * toeplitz(persistence ** np.arange(10))
    assert log_density == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(index))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["joint-adaptive-lc", "li-lee", "common-age-effect"])
def test_every_members_own_cells_are_in_the_likelihood(name):
    data = ragged_danish()
    model = bm.model(name, likelihood="poisson")
    fit = mock_fit(model, data, draws=4, chains=1)
    p = fit.idata["posterior"].isel(chain=0, draw=0)
    basis = fit.idata["basis"]
    if name == "joint-adaptive-lc":
        change = xr.dot(basis["b"], p["k"]) + xr.dot(basis["own_patterns"], p["own_change"])
    else:
        change = p["b"] * p["k"] + p["own_b" if name == "li-lee" else "b"] * p["own_k"]
    rates = np.exp(p["a"] + p["own_level"] + change)
    expected = 0
    for label, member in zip(data.labels, data.values(), strict=True):
        of_member = rates.sel(population=label, age=member.ages, year=member.years)
        means = (member.exposure * of_member).values
        expected += stats.poisson.logpmf(member.deaths.values, means).sum()
        fitted = fit.fitted[label].rates.draws.sel(year=member.years).isel(draw=0)
        np.testing.assert_allclose(fitted, of_member.transpose("age", "year"))

    draws = chains_joined(contents_of(fit).groups["posterior"])
    assert joint_likelihood(model.build(data), draws)[0] == pytest.approx(expected)


def scatter_density(scatter, p):
    """That of a cell's log rate about its mean, at one age of one draw."""
    if "sigma" in p:
        return stats.norm.pdf(scatter, 0, p["sigma"].item())
    if "overdispersion" in p:
        size = p["overdispersion"].item() ** -2
        return stats.loggamma.pdf(scatter + np.log(size), size)
    left, right = p["a_left"].item(), p["a_right"].item()
    triangle = stats.triang(left / (left + right), -left, left + right)
    inside = np.linspace(-left, right, 201)[:, None]
    rounding = stats.norm.pdf(scatter, inside - triangle.mean(), 0.08 * (left + right))
    return np.trapezoid(triangle.pdf(inside) * rounding, inside, axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        bm.model("joint-adaptive-lc"),
        bm.model("joint-adaptive-lc", likelihood="negative-binomial"),
        bm.model("joint-adaptive-fuzzy-lc"),
    ],
    ids=["normal", "negative-binomial", "fuzzy"],
)
def test_each_members_deaths_are_poisson_mixed_over_the_scatter(model):
    data = ragged_danish()
    fit = laplace_fit(model, data, 4)
    draws = chains_joined(contents_of(fit).groups["posterior"])
    p, basis = fit.idata["posterior"].isel(chain=0, draw=0), fit.idata["basis"]
    change = xr.dot(basis["b"], p["k"]) + xr.dot(basis["own_patterns"], p["own_change"])
    means = data.exposure * np.exp(p["a"] + p["own_level"] + change)
    scatter = np.linspace(-0.4, 0.4, 801)
    expected = 0
    for age in data.ages:
        deaths, mean = (cells.sel(age=age).values.reshape(-1, 1) for cells in (data.deaths, means))
        chances = stats.poisson.pmf(deaths, mean * np.exp(scatter))
        mixed = np.trapezoid(chances * scatter_density(scatter, p.sel(age=age)), scatter)
        expected += np.nansum(np.log(mixed))
    assert joint_likelihood(model.build(data), draws)[0] == pytest.approx(expected, abs=0.5)


def with_one_draw_repeated(model, count, **values):
    fit = mock_fit(model, small_danish(), draws=4, chains=1)
    groups = contents_of(fit).groups
    posterior = groups["posterior"].isel(draw=[0] * count).assign_coords(draw=np.arange(count))
    for name, value in values.items():
        posterior[name] = 0 * posterior[name] + value
    repeated = fit_from_groups(model, fit.data, {"posterior": posterior, "basis": groups["basis"]})
    return repeated, posterior.isel(chain=0, draw=0)


@pytest.mark.slow
def test_a_departure_goes_on_as_its_gaussian_process():
    model = bm.model("joint-adaptive-lc", reference="male", likelihood="poisson")
    fit, p = with_one_draw_repeated(model, 4000, own_drift=0.06, own_shock=0.02)
    ahead = fit.forecast(40, seed=1)
    gaps = np.log(ahead["female"].rates.draws / ahead["male"].rates.draws).values

    covariance = over_years(np.arange(2003, 2053), 0.06, 0.02)
    gain = np.linalg.solve(covariance[:10, :10], covariance[:10, 10:])
    by_year = (covariance[10:, 10:] - covariance[10:, :10] @ gain).diagonal()
    by_age = change_covariance(fit.data.age_groups.middles).diagonal()
    sd = np.sqrt(np.outer(by_age, by_year))
    patterns = contents_of(fit).groups["basis"]["own_patterns"].values
    mean = p["own_level"].values[1, :, None] + patterns @ p["own_change"].values[1] @ gain
    assert (abs(gaps.mean(axis=-1) - mean) < 4.5 * sd / np.sqrt(4000)).all()
    np.testing.assert_allclose(gaps.std(axis=-1), sd, rtol=0.05)


@pytest.mark.slow
def test_an_own_index_returns_to_its_mean():
    model = bm.model("common-age-effect", reference="male", likelihood="poisson")
    fit, p = with_one_draw_repeated(model, 4000, own_persistence=0.8, own_volatility=0.1)
    ahead = fit.forecast(30, seed=1)
    gaps = np.log(ahead["female"].rates.draws / ahead["male"].rates.draws)[0]
    index = ((gaps - p["own_level"].values[1, 0]) / p["b"].values[0]).values
    memory = 0.8 ** np.arange(1, 31)
    long_run = p["own_mean"].values[1]
    mean = long_run + memory * (p["own_k"].values[1, -1] - long_run)
    sd = 0.1 * np.sqrt((1 - memory**2) / (1 - 0.8**2))
    assert (abs(index.mean(axis=-1) - mean) < 4.5 * sd / np.sqrt(4000)).all()
    np.testing.assert_allclose(index.std(axis=-1), sd, rtol=0.05)


def assert_covers(quantity, truth, most_error):
    """The 90% intervals hold about that share of the true cells, and the medians are near them."""
    bounds = np.log(quantity.interval())
    assert 0.8 < ((bounds["lower"] < truth) & (truth < bounds["upper"])).mean() < 0.98
    assert np.sqrt(((bounds["estimate"] - truth) ** 2).mean()) < most_error


@pytest.mark.slow
@pytest.mark.parametrize("name", ["joint-adaptive-lc", "joint-adaptive-fuzzy-lc"])
def test_the_shared_and_the_own_parts_are_recovered(name):
    rng = np.random.default_rng(0)
    shared, truth = simulated("poisson", count=20)
    surface = np.log(shared.rates.values)  # with the noise of 3 million lives, as part of it
    departures = levels(5, 0.2, rng)[..., None] + changes(5, shared.years, 0.08, 0.02, rng)
    departures[0] = 0
    scatter = rng.normal(0, 0.012, departures.shape)
    data = as_populations(surface + departures + scatter, [3e6, 2e6, 1e6, 3e5, 1e5], rng)
    fit = bm.model(name, reference="p0").fit(data, **QUICK)

    sizes = {"own_spread": 0.2, "own_drift": 0.08, "own_shock": 0.02}
    assert_recovered(
        fit,
        sizes | {"a": truth["a"], "mean_trend": TRUTH["mean_trend"]},
        logged=sizes,
        weak=["mean_trend"],
    )
    others = fit.relative_rates.sel(population=data.labels[1:])
    assert_covers(others, departures[1:], most_error=departures[1:].std() / 4)


@pytest.mark.slow
def test_two_keys_learn_which_of_them_matters():
    rng = np.random.default_rng(0)
    surface, _ = falling_surface(12, rng)
    names = [(area, sex) for area in "abcdef" for sex in ("male", "female")]
    by_area, own = levels(6, 0.25, rng).repeat(2, axis=0), levels(12, 0.02, rng)
    log_rates = surface + (by_area + own)[..., None]
    data = as_populations(log_rates, [1e6] * 12, rng, names, by=("area", "sex"))
    fit = laplace_fit(bm.model("joint-adaptive-lc", own_modes=3), data)
    assert "own_spread, by area" in fit._repr_html_()
    spreads = fit.parameters["own_spread"]
    assert spreads.sel(grouping="by area") == pytest.approx(0.25, rel=0.25)
    assert spreads.sel(grouping="own") == pytest.approx(0.02, rel=0.5)


@pytest.mark.slow
def test_the_common_age_effect_is_recovered():
    rng = np.random.default_rng(0)
    surface, truth = falling_surface(30, rng)
    own_level, own_k = levels(6, 0.2, rng), autoregressions(6, 30, 0.6, 0.3, rng)
    own_level[0] = own_k[0] = 0
    log_rates = surface + own_level[..., None] + truth["b"][:, None] * own_k[:, None]
    data = as_populations(log_rates, [2e6] * 6, rng)
    fit = bm.model("common-age-effect", reference="p0", likelihood="poisson").fit(data, **QUICK)
    sizes = {"own_spread": 0.2, "own_volatility": 0.3}
    assert_recovered(
        fit, truth | sizes | {"own_persistence": 0.6}, logged=sizes, weak=["own_persistence"]
    )
    assert fit.parameters["own_persistence"] == pytest.approx(0.6, abs=0.15)
    centred = own_k - own_k.mean(axis=1, keepdims=True)
    assert np.abs(fit.parameters["own_k"] - centred).mean() < centred.std() / 4


@pytest.mark.slow
def test_li_and_lees_own_products_are_recovered():
    rng = np.random.default_rng(0)
    surface, truth = falling_surface(30, rng)
    patterns = np.array([np.cos(MIDDLES / 25 + phase) for phase in (0, 0, 2, 4)]) * np.sqrt(2)
    own_level, own_k = levels(4, 0.2, rng), autoregressions(4, 30, 0.7, 0.04, rng)
    own_level[0] = own_k[0] = 0
    departures = own_level[..., None] + patterns[..., None] * own_k[:, None]
    data = as_populations(surface + departures, [2e6] * 4, rng)
    fit = bm.model("li-lee", reference="p0", likelihood="poisson").fit(data, **QUICK)
    assert_recovered(fit, truth | {"own_spread": 0.2}, logged=["own_spread"])
    others = fit.relative_rates.sel(population=data.labels[1:])
    assert_covers(others, departures[1:], most_error=0.02)
    for pattern, estimate in zip(patterns[1:], fit.parameters["own_b"].values[1:], strict=True):
        assert abs(np.corrcoef(pattern, estimate)[0, 1]) > 0.95


@pytest.mark.slow
def test_laplace_warns_where_the_members_share_no_years():
    both = bm.load_example(by="sex").select(ages=(60, 99)).abridge()
    spans = {"male": (2001, 2010), "female": (1990, 1995)}
    apart = bm.Populations({sex: both[sex].select(years=span) for sex, span in spans.items()})
    with pytest.warns(bm.ConvergenceWarning, match="share few years"):
        bm.model("joint-adaptive-lc").fit(apart, method="laplace", draws=10, seed=0)


def test_one_population_has_the_shared_model_alone_and_a_note():
    men = small_danish()["male"]
    alone, joint = (bm.model(name).fit(men) for name in ("classical-lc", "classical-li-lee"))
    assert joint.parameters.equals(alone.parameters)
    assert "There is one population" in joint.notes[-1]


@pytest.mark.parametrize(
    ("name", "options", "change", "error", "message"),
    [
        ("lc", {}, lambda both: both, TypeError, "one population's MortalityData.*joint model"),
        ("li-lee", {}, dict, TypeError, "takes Populations, not a dict"),
        ("li-lee", {"reference": "mal"}, lambda both: both, bm.DataError, "Did you mean 'male'"),
        ("li-lee", {"reference": "male"}, lambda both: both["male"], bm.DataError, "needs Popul"),
        (
            "li-lee",
            {},
            lambda both: bm.Populations({"a": both["male"]}),
            bm.DataError,
            "one member",
        ),
        ("classical-li-lee", {}, lambda _: ragged_danish(), bm.DataError, "lack: Denmark, female"),
        (
            "li-lee",
            {"exclude_years": range(2002, 2011)},
            lambda _: ragged_danish(),
            bm.DataError,
            "Denmark, female has no cell",
        ),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(name, options, change, error, message):
    with pytest.raises(error, match=message):
        bm.model(name, **options).fit(change(small_danish()))


@pytest.mark.parametrize("options", [{"memory": 0}, {"memory": "20"}, {"own_modes": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        bm.model("joint-adaptive-lc", **options)


@pytest.mark.slow
def test_a_small_book_borrows_from_its_reference(real_data):
    """The book is 0.5% of Dutch women, so its true rates are known."""
    hmd = real_data / "hmd"
    whole = bm.read_hmd(hmd / "NLD", sex="female").select((60, 94), (2000, 2015)).abridge()
    past = whole.select(years=(2000, 2007))
    deaths = np.random.default_rng(0).binomial(past.deaths.values.round().astype(int), 0.005)
    book = bm.MortalityData.from_arrays(deaths, 0.005 * past.exposure, past.age_groups.labels)
    nation = bm.read_hmd(hmd / "DEUTW", sex="female").select((60, 94), (1985, 2007)).abridge()
    both = bm.Populations({"nation": nation, "book": book})
    joint = laplace_fit(bm.model("joint-adaptive-lc", reference="nation"), both)
    forecasts = [
        joint.forecast(8, seed=1)["book"],
        laplace_fit(bm.model("adaptive-lc"), book).forecast(8, seed=1),
    ]
    together, alone = (np.log(forecast.rates.interval()) for forecast in forecasts)
    truth = np.log(whole.rates.sel(year=together["year"]))
    assert ((together["lower"] < truth) & (truth < together["upper"])).mean() > 0.8
    assert (together["upper"] - together["lower"]).mean() < 0.85 * (
        alone["upper"] - alone["lower"]
    ).mean()
