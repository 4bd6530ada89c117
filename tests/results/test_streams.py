"""One seed repeats a population's results, and does not tie them to another's."""

import numpy as np
import pytest
from mocking import mock_fit
from sweeps import sweep

import bayesmort as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")


@pytest.fixture(scope="module")
def sexes():
    return [
        bm.load_example(sex=sex).select(years=(1995, 2012)).abridge() for sex in ("male", "female")
    ]


def largest_correlation(forecasts):
    """Of the two life expectancies, in any year."""
    one, other = (forecast.life_expectancy(0).draws.values for forecast in forecasts)
    return max(abs(np.corrcoef(*pair)[0, 1]) for pair in zip(one, other, strict=True))


@sweep("name", ["classical-lc", "lc", "dynamic-lc"], lambda name: name != "dynamic-lc")
def test_two_populations_with_one_seed_are_independent(name, sexes):
    model = bm.model(name)
    fits = [mock_fit(model, data) if hasattr(model, "build") else model.fit(data) for data in sexes]
    assert largest_correlation([fit.forecast(5, seed=1) for fit in fits]) < 0.1
    if name != "classical-lc":
        assert largest_correlation([fit.fitted for fit in fits]) < 0.1


@pytest.mark.slow
def test_so_are_those_from_real_chains(sexes):
    fits = [bm.model("lc").fit(data, draws=1000, seed=1, progress=False) for data in sexes]
    assert largest_correlation([fit.forecast(20, seed=1) for fit in fits]) < 0.1


def test_so_are_their_stacks(sexes):
    """The two models disagree, so draws that lay in blocks by model would move together."""
    models = [bm.model("classical-lc"), bm.model("classical-qvlc", centre="a+bk")]
    weights = {model.name: 0.5 for model in models}
    stacks = [
        bm.stack([model.fit(data) for model in models], 3, weights=weights, seed=1)
        for data in sexes
    ]
    assert largest_correlation(stacks) < 0.1


def test_equal_data_repeat_a_forecast_whatever_their_name(sexes):
    def draws(data, seed):
        return bm.model("classical-lc", replicates=50).fit(data).forecast(2, seed=seed).rates.draws

    renamed = bm.MortalityData.from_frame(sexes[0].to_frame(), name="Another name")
    assert draws(sexes[0], 1).equals(draws(renamed, 1))
    assert not draws(sexes[0], 1).equals(draws(sexes[0], 2))
    assert not draws(sexes[0], None).equals(draws(sexes[0], None))
