import numpy as np
import pandas as pd
import pytest
import xarray as xr
from mocking import mock_fit
from simulation import STARTS, awkward_data

import bayesmort as bm

pytestmark = pytest.mark.filterwarnings("ignore::bayesmort.ConvergenceWarning")
# So that a path is its trends alone.
STILL = {
    name: bm.Prior("LogNormal", mu=np.log(1e-7), sigma=0.01)
    for name in ("slope_spread", "volatility", "shock")
}
TAPER = np.interp(STARTS, [60, 90], [0.02, 0])


@pytest.fixture(scope="module")
def fit(data):
    """With few modes, of which a stated trend is no blend."""
    return mock_fit(bm.model("adaptive-lc", likelihood="poisson", modes=3, priors=STILL), data, 500)


@pytest.mark.parametrize(
    ("long_run", "expected"),
    [
        (0.015, 0.015),
        (-0.01, -0.01),
        (0, 0),
        (TAPER.tolist(), TAPER),
        ({90: 0, 60: 0.02}, TAPER),
        (pd.Series({60: 0.02, 90: 0}), TAPER),
        (xr.DataArray([0.02, 0], {"age": [60, 90]}), TAPER),
    ],
)
def test_every_paths_fall_tends_to_the_stated_one(fit, long_run, expected):
    falls = fit.forecast(70, seed=0, long_run=long_run).improvement.draws[:, -1]
    np.testing.assert_allclose(falls.T, np.broadcast_to(expected, falls.T.shape), atol=1e-4)


def test_todays_pace_turns_at_the_models_persistence(fit):
    own, stated = (
        np.log1p(-fit.forecast(8, seed=0, long_run=long_run, new_crises=False).improvement.draws)
        for long_run in (None, 0.05)
    )
    left = 0.85 ** np.arange(1, 9)[:, None]
    np.testing.assert_allclose(stated, left * own + (1 - left) * np.log(0.95), atol=1e-5)


def test_a_deviation_is_one_doubt_for_all_ages_and_counts_as_a_parameter(fit):
    forecast = fit.forecast(70, seed=0, long_run=(0.015, {0: 0.006, 90: 0.003}))
    falls = forecast.improvement.draws.values[[0, -1], -1]
    np.testing.assert_allclose(falls.mean(axis=1), 0.015, atol=5e-4)
    np.testing.assert_allclose(falls.std(axis=1), [0.006, 0.003], rtol=0.05)
    assert np.corrcoef(falls)[0, 1] > 0.999
    assert forecast.notes[0].endswith("1.5%, with a deviation of between 0.3% and 0.6%, by age.")
    (widths,) = forecast.rates.sel(age=60, year=2089).sources().itertuples()
    assert widths.parameters > 0.99 * widths.width


def test_the_fall_is_yearly_in_periods_and_in_the_fuzzy_model():
    fit = mock_fit(bm.model("adaptive-fuzzy-lc", priors=STILL), awkward_data(), 20)
    forecast = fit.forecast(14, seed=0, long_run=0.02)
    assert forecast.rates.is_fuzzy
    np.testing.assert_allclose(forecast.improvement.draws[:, -1], 0.02, atol=1e-4)


@pytest.mark.parametrize(
    ("long_run", "message"),
    [
        (1.5, "like 0.015 for a fall of 1.5%"),
        ("0.015", "like 0.015"),
        (True, "like 0.015"),
        (np.nan, "like 0.015"),
        ([0.015, 0.005], r"a list of 11 \(one for each age\)"),
        ((0.015, -0.005), "deviation of long_run must lie from 0"),
        ({2030: 0.02, 2050: 0.01}, "distinct ages"),
        ({"old": 0.01}, "distinct ages"),
        (pd.Series(TAPER), "positions or ages"),
        (xr.DataArray(TAPER, dims="year"), "one for each age"),
    ],
)
def test_a_bad_long_run_is_refused(fit, long_run, message):
    with pytest.raises(ValueError, match=message):
        fit.forecast(2, long_run=long_run)


def test_a_pair_is_refused_where_it_could_be_by_age(data):
    fit = mock_fit(bm.model("adaptive-lc"), data.select(ages=(70, 89)), 4)
    with pytest.raises(ValueError, match="could be by age, or a mean and a deviation"):
        fit.forecast(2, long_run=(0.02, 0.01))
