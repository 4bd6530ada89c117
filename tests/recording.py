"""The results of a saved fit that later code is held to. It uses the public interface alone.

`scripts/record_release.py` runs it under a release, and `test_released_fits.py` under today's code.
"""

from pathlib import Path

import numpy as np
import xarray as xr

import bayesmort as bm
from bayesmort import parts

SAVED = Path(__file__).parent / "saved"
RECORDS = SAVED / "results"
PROBABILITIES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
HORIZON = 10
STEPS_KEPT = [0, 3, 9]


class ReleasedOwnModel(parts.Model):
    """It has every kind of part. A saved fit needs it to stay as it is."""

    name = "released-own"

    def parameters(self):
        return [
            parts.AgeLevel(),
            parts.LeeCarterTerm(),
            parts.RandomWalk("tilt"),
            parts.Parameter("shock", bm.Prior("Normal", mu=0, sigma=0.02), over="year"),
        ]

    def log_rates(self, p, ages, years):
        return p["a"] + p["b"] * p["k"] + (70 - ages) / 70 * p["tilt"] + p["shock"]


def saved_fits():
    return sorted(SAVED.rglob("*.nc"))


def record_of(path):
    """Where a saved fit's recorded results are."""
    return RECORDS / f"{'--'.join(path.relative_to(SAVED).with_suffix('').parts)}.npz"


def exact_results(fit):
    """Those that no random number enters."""
    results = {f"parameter {name}": values.values for name, values in fit.parameters.items()}
    if fit.idata is not None:
        results["log-likelihood"] = fit.idata["log_likelihood"]["deaths"].values[:, :2]
    if hasattr(fit, "moments"):
        results |= {f"moment {name}": values.values for name, values in fit.moments(3).items()}
    if hasattr(fit, "switch_probability"):
        results["switch probability"] = fit.switch_probability.values
    return results


def simulated_results(path, paths, folder):
    """About `paths` draws of each result, over (..., repeat, draw).

    A file's few draws are repeated, so that the Monte Carlo error is small and is only that of
    what is simulated anew: the scatter, the latent paths and the future.
    """
    fit, draw_count = _with_repeated_draws(path, paths, Path(folder) / "repeated.nc")
    rounds = max(paths // fit.forecast(1).rates.draws.sizes["draw"], 1)
    forecasts = [_ahead(fit.forecast(HORIZON, seed=seed)) for seed in range(rounds)]
    results = {
        name: np.concatenate([forecast[name] for forecast in forecasts], axis=-1)
        for name in forecasts[0]
    }
    results |= _log_rates("fitted", fit.fitted.rates)
    return {name: v.reshape(*v.shape[:-1], -1, draw_count) for name, v in results.items()}


def _ahead(forecast):
    years = forecast.years[STEPS_KEPT]
    expectancy = forecast.life_expectancy(forecast.data.ages[0], year=years).draws.values
    return _log_rates("forecast", forecast.rates.sel(year=years)) | {"forecast e": expectancy}


def _log_rates(name, rates):
    """The centres, and the spreads of a fuzzy rate as shares of its centre."""
    results = {f"{name} log rate": np.log(rates.draws.values)}
    if rates.is_fuzzy:
        draws = rates.fuzzy_draws.transpose(..., "age", "year", "draw")
        for side in ("left", "right"):
            results[f"{name} {side} spread"] = (draws[side] / draws["centre"]).values
    return results


def _with_repeated_draws(path, paths, scratch):
    """The fit, and the number of distinct draws, which follow each other in every repeat."""
    with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as opened:
        groups = {name: group.load() for name, group in opened.to_dict().items()}
    if "/posterior" not in groups:
        return bm.load(path), 1
    draw_count = groups["/posterior"].sizes["chain"] * groups["/posterior"].sizes["draw"]
    chains = np.tile(np.arange(groups["/posterior"].sizes["chain"]), paths // draw_count)
    for name, group in groups.items():
        if "chain" in group.dims:
            repeated = group.isel(chain=chains).assign_coords(chain=np.arange(len(chains)))
            groups[name] = repeated.drop_encoding()
    xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf")
    return bm.load(scratch), draw_count
