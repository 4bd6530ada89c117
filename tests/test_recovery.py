"""The check behind every recovery test can itself fail."""

import numpy as np
import pytest
from recovery import assert_learnt, prior_draws

import bayesmort as bm

CLAIMS = {
    "lc": ["a", "b", "k", "drift", "volatility", "sigma"],
    "eflc": ["a_spread", "b_spread", "k_spread"],
    "gob": ["level", "trend", "volatility", "reversion", "common_share"],
    "adaptive-lc": ["a", "mean_trend", "shock", "scatter"],
}


@pytest.mark.parametrize("name", CLAIMS)
def test_draws_from_the_prior_recover_nothing(name, data):
    """Not even a truth in the middle of the prior."""
    data = data.select(ages=(60, 89), years=(2000, 2011))
    prior, other = (prior_draws(bm.model(name), data, CLAIMS[name], seed) for seed in (0, 1))
    for parameter in CLAIMS[name]:
        with pytest.raises(AssertionError, match=f"{parameter} has .* of its prior's width"):
            assert_learnt(other, prior, {parameter: prior[parameter].median("draw").values})


def test_a_narrow_posterior_passes_only_around_the_truth(data):
    prior = prior_draws(bm.model("lc"), data, ["drift"])
    sd = prior["drift"].std().item() / 10
    assert np.abs(assert_learnt(prior / 10, prior, {"drift": sd})) == pytest.approx(1, abs=0.2)
    with pytest.raises(AssertionError, match="drift is missed"):
        assert_learnt(prior / 10, prior, {"drift": 5 * sd})
