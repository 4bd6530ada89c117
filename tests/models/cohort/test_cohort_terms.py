"""`CorrelatedWalks` and `CohortEffect`, as a user's model has them."""

import numpy as np
import pytest
import xarray as xr
from cohort_simulation import AGES, simulated, without_polynomial
from mocking import fit_from_groups, mock_fit
from recovery import assert_recovered, prior_draws

import bayesmort as bm
from bayesmort import parts
from bayesmort.results.fits.fit import contents_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


class OwnM6(parts.Model):
    order: tuple = (1, 1, 0)

    def parameters(self):
        walks = parts.CorrelatedWalks(["k1", "k2"], levels=True)
        return [parts.CohortEffect(arima=self.order), walks]

    def log_rates(self, p, ages, years):
        return p["k1"] + (ages - ages.mean()) * p["k2"] + p["g"]


class ThreeWalks(parts.Model):
    def parameters(self):
        return [parts.CorrelatedWalks(["x", "y", "z"], prefix="w_"), parts.AgeLevel()]

    def log_rates(self, p, ages, years):
        return p["a"] + (ages < 61) * p["w_x"] + (ages == 61.5) * p["w_y"] + (ages > 62) * p["w_z"]


def fixed(value):
    return bm.Prior("Uniform", lower=value - 1e-7, upper=value + 1e-7)


def at_one_draw(fit, count, **values):
    """The fit with its first draw repeated, and with these values."""
    groups = contents_of(fit).groups
    posterior = (
        groups["posterior"].isel(chain=[0], draw=[0] * count).assign_coords(draw=range(count))
    )
    posterior = posterior.assign({k: xr.full_like(posterior[k], v) for k, v in values.items()})
    return fit_from_groups(fit.model, fit.data, {"posterior": posterior, "basis": groups["basis"]})


@pytest.fixture(scope="module")
def small():
    return simulated("m6")[0].select(ages=(60, 62), years=(1980, 1999))


def test_the_walks_have_the_stated_correlations_before_and_after_the_data(small):
    values = {"w_x_volatility": 0.01, "w_y_volatility": 0.02, "w_z_volatility": 0.04}
    values |= {"w_x_y_correlation": 0.6, "w_x_z_correlation": -0.5, "w_y_z_correlation": 0.7}
    values |= {"w_x_drift": -0.02, "w_y_drift": 0.0, "w_z_drift": 0.01}
    model = ThreeWalks(priors={name: fixed(value) for name, value in values.items()})
    prior = prior_draws(model, small, ["w_x", "w_y", "w_z"]).to_dataarray().values
    fit = at_one_draw(mock_fit(ThreeWalks(likelihood="poisson"), small, 4, 1), 3000, **values)
    ahead = np.log(fit.forecast(3, seed=0).rates.draws.values)

    y_with_z = 0.7 * np.sqrt((1 - 0.6**2) * (1 - 0.5**2)) + 0.6 * -0.5
    for paths in (prior, ahead):
        steps = np.diff(paths, axis=1).reshape(3, -1)
        np.testing.assert_allclose(steps.mean(axis=1), [-0.02, 0, 0.01], atol=0.002)
        np.testing.assert_allclose(steps.std(axis=1), [0.01, 0.02, 0.04], rtol=0.04)
        correlations = np.corrcoef(steps)[np.triu_indices(3, 1)]
        np.testing.assert_allclose(correlations, [0.6, -0.5, y_with_z], atol=0.04)


@pytest.mark.parametrize("is_integrated", [True, False])
def test_the_cohort_effect_is_an_arima_process_less_a_line(is_integrated, small):
    order = (1, int(is_integrated), 0)
    priors = {"g_volatility": fixed(0.03), "g_ar_partial": fixed(0.5)}
    prior = prior_draws(OwnM6(order=order, priors=priors), small, ["g", "g_polynomial"])
    line = np.vander(np.linspace(-1, 1, 22), 2, increasing=True)
    process = prior["g"].values + line @ prior["g_polynomial"].values
    np.testing.assert_allclose(without_polynomial(process[:, 0], 1), prior["g"][:, 0], atol=1e-12)
    series = np.diff(process, axis=0) if is_integrated else process
    assert (series[1:] - 0.5 * series[:-1]).std() == pytest.approx(0.03, rel=0.03)

    fit = mock_fit(OwnM6(order=order, likelihood="poisson"), small, 4, 1)
    still = dict.fromkeys(["k1", "k2", "k1_drift", "k2_drift", "k1_volatility", "k2_volatility"], 0)
    fit = at_one_draw(fit, 4000, g_volatility=0.03, g_ar=0.5, g_polynomial=0.2, **still)
    process = fit.parameters["g"].values + line @ [0.2, 0.2]
    mean = process[-1] + 0.5 * np.diff(process)[-1] if is_integrated else 0.5 * process[-1]
    unborn = np.log(fit.forecast(1, seed=0).rates.draws.values[0, 0])
    assert unborn.mean() == pytest.approx(mean - 0.2 * (2 + 2 / 21), abs=0.002)
    assert unborn.std() == pytest.approx(0.03, rel=0.04)


@pytest.mark.slow
def test_a_users_model_of_these_terms_recovers_its_parameters(tmp_path):
    data, truth = simulated("m6", scatter=0.01)
    fit = OwnM6().fit(data, draws=500, chains=2, seed=0, progress=False)
    truth |= {"sigma": np.full(len(AGES), 0.01), "k1_k2_correlation": 0.6}
    assert_recovered(fit, truth, logged=["k1_volatility", "k2_volatility", "g_volatility"])
    fit.save(tmp_path / "fit.nc")
    one, other = (
        each.forecast(2, seed=0).rates.draws for each in (fit, bm.load(tmp_path / "fit.nc"))
    )
    assert one.equals(other)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: parts.CorrelatedWalks("k1"), "names must be a list"),
        (lambda: parts.CorrelatedWalks(["k", "k"]), "different names"),
        (lambda: parts.CohortEffect(degree=2), "Unknown degree"),
        (lambda: parts.CohortEffect(arima=(1, 2, 0)), "arima must be"),
    ],
)
def test_mistakes_in_a_term_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
