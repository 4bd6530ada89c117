import pickle

import numpy as np
import pytest
from surfaces import cut, forecast_of

import bayesmort as bm
from bayesmort.errors import FewPathsWarning

PATHS = 40_000


@pytest.fixture(scope="module")
def walk():
    """With one open group e = 1 / m, so here e is a normal random walk: 80 + 0.2 t + √t ε."""
    steps = np.random.default_rng(0).normal(0.2, 1, (9, PATHS))
    return forecast_of(1 / (80 + steps.cumsum(axis=0))[None], ["0+"], 9)


def expectancy(forecast):
    return forecast.life_expectancy(0).draws.values


@pytest.mark.parametrize("stated", [{2003: (82.5, 0.5)}, {2003: (79, 2.1)}, {2008: (83, 0.3)}])
def test_every_year_has_the_normal_closed_form(walk, stated):
    ((year, (mean, deviation)),) = stated.items()
    t, s = np.arange(1, 10), year - 1999
    slope = np.minimum(t, s) / s
    draws = expectancy(walk.given(life_expectancy=stated))
    np.testing.assert_allclose(
        draws.mean(axis=1), 80 + 0.2 * t + slope * (mean - 80 - 0.2 * s), atol=0.08
    )
    np.testing.assert_allclose(
        draws.std(axis=1), np.sqrt(t - slope**2 * s + (slope * deviation) ** 2), rtol=0.04
    )
    assert draws[s - 1].mean() == pytest.approx(mean, abs=0.002)
    assert draws[s - 1].std() == pytest.approx(deviation, abs=0.002)


def test_two_conditions_make_a_bridge(walk):
    draws = expectancy(walk.given(life_expectancy={2008: (84, 0.4), 2002: (80, 0.4)}))
    np.testing.assert_allclose(draws[[2, 5, 8]].mean(axis=1), [80, 82, 84], atol=0.1)
    np.testing.assert_allclose(draws[[2, 8]].std(axis=1), 0.4, atol=0.01)
    assert draws[5].var() == pytest.approx(6 / 4 + 2 * 0.4**2 / 4, rel=0.1)


def test_a_mean_alone_is_nearly_exact_and_says_how_nearly(walk):
    given = walk.given(life_expectancy={2003: 81})
    assert expectancy(given)[3].std() == pytest.approx(0.2, rel=0.02)
    assert "is 81 in 2003, with a deviation of 0.2" in given.notes[0]


def test_few_paths_give_a_warning_that_every_result_keeps(walk):
    assert walk.given(life_expectancy={2003: (82, 0.5)}).warning is None
    with pytest.warns(FewPathsWarning, match=r"only \d+ of the 40,000 paths.*it is 80.8 in 2003"):
        given = walk.given(life_expectancy={2003: (87.3, 0.3)})
    assert "paths support the condition" in given.life_expectancy(0).to_frame()["warning"][0]


def test_a_fuzzy_forecast_keeps_each_paths_spreads_and_start(fuzzy_fit):
    forecast = fuzzy_fit.forecast(5, seed=0)
    draws = forecast.life_expectancy(60, year=2024).draws
    mean = float(draws.mean() + draws.std() / 2)
    given = forecast.given(life_expectancy={2024: mean}, age=60)
    assert given.life_expectancy(60, year=2024).draws.mean() == pytest.approx(mean, abs=1e-3)

    source = np.flatnonzero(forecast.rates.draws[0, 0].values == given.rates.draws[0, 0, 7].item())
    for before, after in [(forecast.rates, given.rates), (forecast.improvement, given.improvement)]:
        np.testing.assert_array_equal(cut(before)[..., source[0]], cut(after)[..., 7])
    assert pickle.loads(pickle.dumps(given)).rates.draws.equals(given.rates.draws)
    assert given.stressed(0.8).notes[-1].endswith("The condition holds before that.")
    with pytest.raises(ValueError, match="A condition ties"):
        given.life_expectancy(60).sources()


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({2003: (95, 0.5)}, "No choice of this forecast's paths.*it is 80.8 in 2003"),
        ({2003: (81, 30)}, "No choice"),
        ({2003: (81, 0)}, "positive deviation"),
        ({2003: (81, 0.5, 1)}, "a pair"),
        ({2003: "81"}, "positive number"),
        ({2050: 81}, "2050"),
        ({"2003": 81}, "must be years"),
        ({}, "by year"),
        (81, "by year"),
    ],
)
def test_a_bad_condition_is_refused(walk, stated, message):
    with pytest.raises(ValueError, match=message):
        walk.given(life_expectancy=stated)


def test_a_second_condition_is_refused(walk):
    with pytest.raises(ValueError, match="one call"):
        walk.given(life_expectancy={2003: 81}).given(life_expectancy={2005: 81})


def test_a_stack_can_be_conditioned(data):
    fits = [bm.model(name).fit(data) for name in ("classical-lc", "classical-dynamic-lc")]
    stack = bm.stack(fits, 5, weights={fit.model.name: 1 for fit in fits}, seed=0)
    draws = stack.life_expectancy(0, year=2024).draws
    mean = float(draws.mean() - draws.std())
    given = stack.given(life_expectancy={2024: mean})
    assert given.life_expectancy(0, year=2024).draws.mean() == pytest.approx(mean, abs=1e-3)
