import arviz as az
import numpy as np
import pytest
import xarray as xr

from bayesmort.inference.diagnostics import diagnose


def diagnosed(values, divergences=0):
    posterior = xr.Dataset({"b": (("chain", "draw", "age"), values)}, {"age": [0, 65]})
    return diagnose(posterior, xr.Dataset({"diverging": ("draw", np.arange(4000) < divergences)}))


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=(4, 1000, 2))


def test_figures_are_arvizs(fuzzy_fit):
    names = list(fuzzy_fit.parameters)
    rhat, ess = (f(fuzzy_fit.idata, var_names=names) for f in (az.rhat, az.ess))
    assert fuzzy_fit.diagnostics.max_rhat == pytest.approx(max(rhat[n].max().item() for n in names))
    assert fuzzy_fit.diagnostics.min_ess == pytest.approx(min(ess[n].min().item() for n in names))


def test_divergences_must_stay_under_one_in_a_thousand(noise):
    assert diagnosed(noise, 3).ok
    assert not diagnosed(noise, 4).ok
    assert "target_accept" in repr(diagnosed(noise, 4))


def test_a_stray_chain_is_named(noise):
    noise[0, :, 1] += 2
    assert "for b[65]" in diagnosed(noise).warning
    assert "chains disagree" in repr(diagnosed(noise))
    assert "chains disagree" not in repr(diagnosed(noise[:, :50]))


def test_few_draws_and_single_chains_are_not_ok(noise):
    assert "draws=150" in repr(diagnosed(noise[:, :50]))
    assert "more than one chain" in diagnosed(noise[:1]).warning


def test_a_fixed_parameter_is_skipped_but_a_frozen_sampler_is_not_ok(noise):
    noise[..., 0] = 1
    assert diagnosed(noise).ok
    assert not diagnosed(np.ones_like(noise)).ok
