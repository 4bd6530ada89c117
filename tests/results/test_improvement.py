import numpy as np
import pytest
from scipy import stats
from simulation import awkward_data
from surfaces import forecast_of

import bayesmort as bm


@pytest.mark.parametrize("step", [1, 5])
def test_a_steady_fall_is_its_own_improvement(step):
    falls = np.array([0.03, -0.01])[:, None, None]
    rates = 0.01 * (1 - falls) ** (step * np.arange(4)[:, None])
    improvement = forecast_of(rates, ["0-49", "50+"], 4, step=step, spreads=(1, 1)).improvement
    np.testing.assert_allclose(improvement.draws, np.broadcast_to(falls, (2, 3, 1)))
    assert not improvement.is_fuzzy
    assert "without their spreads" in improvement.notes[0]


def test_the_first_year_is_from_the_last_fitted_or_observed_one(data):
    fit = bm.model("classical-lc").fit(data)
    starts = {"fitted": fit.fitted.rates.draws[:, -1], "observed": data.rates[:, -1]}
    for jump_off, start in starts.items():
        forecast = fit.forecast(3, seed=0, jump_off=jump_off).stressed(0.9)
        rebuilt = start * (1 - forecast.improvement.draws).cumprod("year")
        np.testing.assert_allclose(rebuilt.transpose("age", "year", ...), forecast.rates.draws)


def test_a_stacks_paths_set_out_from_their_own_models_rates(data):
    fits = [bm.model(name).fit(data) for name in ("classical-lc", "classical-dynamic-lc")]
    stack = bm.stack(fits, 1, weights={fit.model.name: 1 for fit in fits}, seed=0)
    of_models = [fit.forecast(1, seed=0).improvement.draws[0, 0] for fit in fits]
    assert np.isin(stack.improvement.draws[0, 0], np.concatenate(of_models)).all()


def test_the_scale_gives_the_central_rates_again():
    fit = bm.model("classical-lc").fit(awkward_data())
    forecast = fit.forecast(4, seed=0)
    scale = forecast.improvement_scale()
    assert scale.columns.tolist() == [2020, 2025, 2030, 2035]
    base = fit.fitted.rates.interval()["estimate"].values[:, -1:]
    central = stats.gmean(forecast.rates.draws.values, axis=-1)
    np.testing.assert_allclose(base * ((1 - scale) ** 5).cumprod(axis=1), central)
