"""Chains that fall short go on."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

from bayesmort.sampling.sampler import Sampler

ENGINES = ["nutpie", pytest.param("pymc", marks=pytest.mark.slow)]


def run(model, chosen=(), **settings):
    sampler = Sampler(tune=200, target_accept=0.8, seed=0, cores=1, chosen={"tune", *chosen})
    return replace(sampler, **settings).run(model, progress=False)


def correlated(gap):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("x"), gap)
    return model


@pytest.mark.parametrize("engine", ENGINES)
def test_short_chains_keep_their_draws_and_add_to_them(engine):
    model = correlated(0.6)
    short = run(model, ["draws"], draws=250, engine=engine)
    longer = run(model, draws=250, engine=engine)
    assert (short.diagnostics.ok, short.notes) == (False, ())
    count = longer.groups["posterior"].sizes["draw"]
    assert longer.diagnostics.ok
    assert longer.notes == (f"250 draws fell short, so each chain went on to {count:,}.",)
    for name, group in short.groups.items():
        xr.testing.assert_equal(longer.groups[name].isel(draw=slice(250)), group)


def test_they_go_on_as_if_they_had_never_paused():
    model = correlated(0.6)
    paused = run(model, draws=250, cores=2).groups
    unbroken = run(model, ["draws"], draws=paused["posterior"].sizes["draw"]).groups
    for name, group in unbroken.items():
        xr.testing.assert_equal(paused[name], group)


def test_they_stop_at_four_times_the_draws():
    result = run(correlated(1.0), draws=40)
    assert (result.groups["posterior"].sizes["draw"], result.diagnostics.ok) == (160, False)


def test_a_standard_normal_in_many_dimensions_is_not_merely_mirrored():
    with pm.Model() as model:
        pm.Normal("x", shape=40)
    assert run(model, ["draws"]).diagnostics.ok


def test_divergences_lead_to_smaller_steps_unless_the_target_was_given():
    with pm.Model() as model:
        pm.Potential("wall", -200 * pt.maximum(pm.Normal("x"), 0) ** 4)
    given = run(model, ["target_accept", "draws"], target_accept=0.6)
    mended = run(model, target_accept=0.6)
    assert given.diagnostics.divergences > 8
    assert given.groups["sample_stats"].attrs["target_accept"] == 0.6
    assert mended.diagnostics.ok
    assert f"{given.diagnostics.divergences:,} draws diverged" in mended.notes[0]


def test_a_cap_on_the_steps_is_lifted_where_it_holds_the_chains_back():
    result = run(correlated(0.03), max_depth=3)
    assert result.diagnostics.ok
    assert "more steps in each draw" in result.notes[0]
    assert np.max(result.groups["sample_stats"]["depth"]) > 3


def independent_draws(draws):
    values = np.random.default_rng(0).normal(size=(4000, 4)).T[:, :draws]
    labels = {"chain": range(4), "draw": range(draws)}
    return xr.Dataset({"x": (("chain", "draw"), values)}, labels)


class LateChains:
    """Independent draws, but for one chain that is elsewhere for its first 400."""

    def sample(self, draws):
        posterior = independent_draws(draws)
        posterior["x"][0, :400] += 5
        statistics = xr.Dataset({"diverging": posterior["x"] > np.inf})
        return {"posterior": posterior, "sample_stats": statistics}


def test_the_draws_before_a_chain_settles_become_warm_up():
    result = Sampler(tune=1, target_accept=0.8)._until_converged(LateChains())
    assert result.diagnostics.ok
    assert "the first 500 draws count as warm-up" in result.notes[-1]
    expected = LateChains().sample(1500)["posterior"]["x"].values[:, 500:]
    np.testing.assert_array_equal(result.groups["posterior"]["x"], expected)


class RarelyDivergingChains:
    """Independent draws, of which 0.15% diverge until the steps are made smaller."""

    has_small_steps = False

    def sample(self, draws):
        posterior = independent_draws(draws)
        diverging = xr.zeros_like(posterior["x"], dtype=bool)
        diverging[:3, ::500] = not self.has_small_steps
        return {"posterior": posterior, "sample_stats": xr.Dataset({"diverging": diverging})}

    def tune_again(self, sampler):
        self.has_small_steps = sampler.target_accept > 0.8


def test_a_few_divergences_that_outlast_the_longest_run_lead_to_smaller_steps():
    result = Sampler(tune=1, target_accept=0.8)._until_converged(RarelyDivergingChains())
    assert result.diagnostics.ok
    assert result.notes[0].startswith("24 draws diverged, so the chains went on with target_accept")
