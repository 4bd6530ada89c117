import numpy as np
import pytest
from mocking import mock_fit
from scipy import stats

import bayesmort as bm
from bayesmort.evaluation.comparison.weights import crps_weights

NAMES = ("classical-lc", "classical-fuzzy-random-lc", "classical-dynamic-lc")


@pytest.fixture(scope="module")
def fits(data):
    return {name: bm.model(name, replicates=1000).fit(data) for name in NAMES}


def test_a_stack_takes_each_fits_own_fuzzy_paths_by_weight(fits):
    stacked = bm.stack(fits, 5, weights=dict(zip(NAMES, (3, 1, 0), strict=True)), seed=1)
    assert isinstance(stacked, bm.Forecast)
    paths = stacked.life_expectancy(0).sel(year=2024).fuzzy_draws
    for name, count in zip(NAMES, (750, 250, 0), strict=True):
        own = fits[name].forecast(5, seed=1).life_expectancy(0).sel(year=2024).fuzzy_draws
        pairs = [q.to_dataframe().round(9) for q in (paths, own)]
        assert len(pairs[0].merge(pairs[1].drop_duplicates())) == count
    assert "classical-lc 0.750" in repr(stacked)
    assert np.isfinite(stacked.observed_rates().to_frame()["upper"]).all()


def test_weights_come_from_a_backtest_or_from_loo(fits, data, fuzzy_fit):
    table = bm.backtest({name: fit.model for name, fit in fits.items()}, data, 2010, workers=1)
    best, weight = max(table.attrs["weights"].items(), key=lambda item: item[1])
    assert f"{best} {weight:.3f}" in repr(bm.stack(fits, 2, weights=table))
    with pytest.warns(bm.ConvergenceWarning):
        short = mock_fit(bm.model("lc"), data, draws=20)
    assert "lc: The fit did not converge" in bm.stack([short], 2).life_expectancy().warning
    weights = bm.compare([short, fuzzy_fit])["weight"]
    assert f"{weights.idxmax()} {weights.max():.3f}" in repr(bm.stack([short, fuzzy_fit], 2))


@pytest.mark.parametrize("order", [1, -1])
def test_a_backtests_weight_goes_to_the_model_that_forecasts_well(order, data):
    """The other has half the trend."""
    good = bm.model("classical-lc", replicates=300)
    poor = bm.model("classical-qvlc", centre="a+bk", replicates=300)
    models = dict([("good", good), ("poor", poor)][::order])
    table = bm.backtest(models, data, 2010, workers=1, progress=False)
    assert table.attrs["weights"]["good"] > 0.7


def test_crps_weights_recover_the_mixture_that_made_the_data():
    rng, quantiles = np.random.default_rng(0), stats.norm.ppf((np.arange(40) + 0.5) / 40)
    observed = rng.normal(np.where(rng.random(5000) < 0.3, -2, 2))
    samples = np.array([np.tile(quantiles + mean, (5000, 1)) for mean in (-2, 2, 9)])
    np.testing.assert_allclose(crps_weights(samples, observed), [0.3, 0.7, 0], atol=0.02)


def test_what_cannot_be_stacked_is_named(fits, data):
    first, second = NAMES[:2]
    pair = {name: fits[name] for name in (first, second)}
    for weights, message in [
        ({first: 1}, f"no weight for {second}"),
        ({first: 1, second: -1}, "at least 0"),
        (dict.fromkeys(NAMES, 1), "classical-dynamic-lc"),
        (None, "no posterior"),
    ]:
        with pytest.raises(ValueError, match=message):
            bm.stack(pair, weights=weights)
    later, earlier = (
        fits[first].model.fit(data.select(years=y)) for y in [(1990, 2019), (0, 2018)]
    )
    later = later.model.fit(later.data, exclude_years=2000)
    assert bm.stack({"a": fits[first], "b": later}, 1, weights={"a": 1, "b": 1}).years == [2020]
    with pytest.raises(bm.DataError, match="their years are"):
        bm.stack({"a": fits[first], "b": earlier}, weights={"a": 1, "b": 1})
