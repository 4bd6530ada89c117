import numpy as np
import pytest
from simulation import as_data, awkward_data

import bayesmort as bm


def test_coverage_is_that_of_each_interval(data):
    past = data.select(years=(1970, 2009))
    forecast = bm.model("classical-fuzzy-random-lc", replicates=200).fit(past).forecast(15, seed=0)
    later = as_data(data.deaths.where(data.deaths["year"] != 2012).values, 1e6)
    exposure = later.exposure.where(later.observed).reindex(year=forecast.years).fillna(1)
    found, rates = forecast.calibration(later).loc[0.5], forecast.observed_rates(exposure)
    observed = later.rates.sel(year=slice(2010, None)).dropna("year")
    cuts = {"centres": rates.alpha_cut(1, 0.5), "support": rates.alpha_cut(0, 0.5)}
    for name, bounds in (cuts | {"coverage": rates.interval(0.5)}).items():
        inside = (bounds["lower"] - 1e-12 <= observed) & (observed <= bounds["upper"] + 1e-12)
        assert found[name] == pytest.approx(inside.mean().item())
    assert found["cells"] == 11 * 9
    with pytest.raises(bm.DataError, match="no rates from 2010 to 2024"):
        forecast.calibration()
    with pytest.raises(bm.DataError, match="other age groups"):
        forecast.calibration(awkward_data())


def test_data_from_the_model_itself_are_calibrated(data):
    """550 cells, so a share's standard error is at most 0.022."""
    fitted = bm.model("classical-lc", replicates=500).fit(data).fitted
    deaths = np.random.default_rng(0).poisson(1e7 * fitted.rates.draws[..., 0])
    found = fitted.calibration(as_data(deaths, 1e7))
    np.testing.assert_allclose(found["coverage"], found.index, atol=0.07)
