"""What users do with `idata` and the graph in other people's functions."""

import json

import arviz as az
import arviz_stats
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from mocking import mock_fit
from pymc.model.transform.optimization import freeze_dims_and_data
from recording import SAVED
from scipy import stats
from sweeps import sweep

import bayesmort as bm
from bayesmort.results.fits.fit import contents_of
from bayesmort.sampling.compat import groups_of, to_idata

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the saved fits are very short
FAMILIES = ["lc", "fuzzy-random-lc", "cnmm", "gob", "hybrid-lc", "adaptive-lc", "own"]
every_family = sweep("name", FAMILIES, lambda name: name in ("fuzzy-random-lc", "gob"))


def plainly():
    """New each time, since PyMC 5 writes into it."""
    return {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}


def released(name):
    return bm.load(SAVED / "6789282" / f"{name}.nc")


@every_family
def test_a_summary_lists_the_reported_parameters_alone(name):
    fit = released(name)
    rows = az.summary(fit.idata, kind="stats").index
    assert {row.split("[")[0] for row in rows} == set(fit.parameters)


@every_family
def test_the_log_prior_has_each_stated_prior(name):
    fit = mock_fit(released(name).model, released(name).data)
    # The others follow from parameters that have priors, as b does from its roughness.
    priors = {name for name, default in fit.model.priors.defaults.items() if default.prior}
    assert set(groups_of(fit.idata)["log_prior"]) == priors
    assert np.isfinite(groups_of(fit.idata)["log_prior"].to_dataarray()).all()


def test_an_adaptive_file_gets_its_log_prior_though_its_coordinates_were_others():
    fit = bm.load(SAVED / "format3-adaptive-lc-py312.nc")
    saved = contents_of(fit).groups.pop("log_prior")
    xr.testing.assert_allclose(groups_of(fit.idata)["log_prior"], saved)
    assert bm.prior_sensitivity(released("adaptive-lc")).table["likelihood"].max() > 0


def test_an_earlier_fuzzy_fit_keeps_its_spreads_prior_at_each_age():
    groups = groups_of(released("fuzzy-random-lc").idata)
    expected = stats.lognorm.logpdf(groups["posterior"]["a_left"], 1, scale=0.08).sum(axis=-1)
    np.testing.assert_allclose(groups["log_prior"]["a_left"], expected)


def test_a_file_keeps_its_log_prior_when_the_samplers_coordinates_change(monkeypatch):
    earlier, later = released("gob"), bm.load(SAVED / "format3-adaptive-lc-py312.nc")
    monkeypatch.setattr(
        "bayesmort.models.dynamic.curves.age_curve", lambda data: np.zeros(len(data.ages))
    )
    assert "log_prior" not in groups_of(earlier.idata)  # it saved none, and gets no wrong one
    groups = groups_of(later.idata)
    prior = json.loads(groups["basis"].attrs["default_priors"])["mean_trend"]
    student = stats.t(prior["nu"], prior["mu"], prior["sigma"])
    expected = student.logpdf(groups["posterior"]["mean_trend"])
    np.testing.assert_allclose(groups["log_prior"]["mean_trend"], expected)


def test_arviz_power_scales_the_priors_as_we_do(data):
    priors = {"drift": bm.Prior("Normal", mu=-0.4, sigma=0.2)}
    fit = mock_fit(bm.LeeCarter(priors=priors), data.select(ages=(60, 89)), draws=200)
    groups = groups_of(fit.idata)
    drift = groups["posterior"]["drift"]
    np.testing.assert_allclose(groups["log_prior"]["drift"], stats.norm.logpdf(drift, -0.4, 0.2))
    if az.__version__.startswith("0."):  # whose psense takes the old container
        theirs = arviz_stats.psense(xr.DataTree.from_dict(groups))
    else:
        theirs = az.psense(fit.idata)
    ours = bm.prior_sensitivity(fit).table["prior"]
    assert theirs["drift"].item() == pytest.approx(ours["drift"])
    assert ours["drift"] > 0.01


def test_pymc_finds_the_samplers_own_variables_in_idata():
    fit = released("lc")
    graph = fit.model.build(fit.data)
    theirs = pm.compute_log_likelihood(
        fit.idata, model=graph, extend_inferencedata=False, **plainly()
    )
    np.testing.assert_allclose(theirs["deaths"], fit.idata["log_likelihood"]["deaths"])
    assert set(fit.idata["posterior"].data_vars) == set(fit.parameters)
    posterior = groups_of(fit.idata)["posterior"]
    np.testing.assert_allclose(
        pm.compute_deterministics(posterior, model=graph, **plainly())["k"], posterior["k"]
    )


@pytest.mark.parametrize("name", ["dynamic-lc", "hybrid-lc"])
def test_one_total_is_not_offered_as_a_pointwise_likelihood(name):
    # Only a trace of today's hybrid has the parameters of the graph that `build` makes.
    fit = bm.load(SAVED / "format6" / f"{name}.nc") if name == "hybrid-lc" else released(name)
    trace = to_idata({"posterior": contents_of(fit).groups["posterior"]})  # as pm.sample returns it
    with fit.model.build(fit.data), pytest.raises(ValueError, match="from_trace"):
        pm.compute_log_likelihood(trace, **plainly())
    frozen = freeze_dims_and_data(fit.model.build(fit.data))
    with pytest.raises(ValueError, match="from_trace"):
        pm.compute_log_likelihood(fit.idata, model=frozen, **plainly())
    advised = fit.model.from_trace(fit.data, trace).idata["log_likelihood"]["deaths"]
    assert advised.shape == (2, 10, fit.data.deaths.size)


def test_pymc_never_draws_lost_coordinates_from_the_prior():
    fit = released("lc")
    graph, posterior = fit.model.build(fit.data), groups_of(fit.idata)["posterior"]

    def error_of(trace, **options):
        replicas = pm.sample_posterior_predictive(
            trace, graph, random_seed=0, **options, **plainly()
        )
        ratios = replicas["posterior_predictive"]["deaths"].values / fit.data.deaths.values.ravel()
        return np.median(abs(ratios - 1))

    with pytest.raises(ValueError, match=r"lacks b_free, k_free, a_free.*reset_coords"):
        error_of(posterior.mean(["chain", "draw"], keepdims=True))
    assert error_of(posterior.reset_coords().mean(["chain", "draw"], keepdims=True)) < 0.1
    assert error_of(posterior.expand_dims(again=2), sample_dims=["chain", "draw", "again"]) < 0.1


def test_a_trace_gets_the_log_prior_of_the_model_that_takes_it():
    fit = released("lc")
    model = bm.LeeCarter(priors={"drift": bm.Prior("Normal", mu=5, sigma=0.1)})
    groups = groups_of(model.from_trace(fit.data, fit.idata).idata)
    expected = stats.norm.logpdf(groups["posterior"]["drift"], 5, 0.1)
    np.testing.assert_allclose(groups["log_prior"]["drift"], expected)


def test_other_models_pass_the_hooks_unchanged():
    released("lc").model.build(released("lc").data)
    with pm.Model() as model:
        pm.Normal("deaths", pm.Normal("mean_free"), observed=[0.0, 1.0])
    trace = to_idata({"posterior": xr.Dataset({"mean_free": (("chain", "draw"), [[1.0]])})})
    terms = pm.compute_log_likelihood(trace, model=model, extend_inferencedata=False, **plainly())
    np.testing.assert_allclose(terms["deaths"][0, 0], stats.norm.logpdf([1, 0]))
