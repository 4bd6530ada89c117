"""The rates that would be counted in a population: its exposure, and the noise of its deaths."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.maths.poisson import draw_deaths
from bayesmort.results.quantity import FuzzySample
from bayesmort.support.threads import blocks


def counted(rates: FuzzySample, exposure: np.ndarray, seed: int) -> FuzzySample:
    """The rates with the Poisson noise of an `exposure`, which broadcasts to their draws."""
    add_noise = partial(np.multiply, _noise(rates, exposure, seed))
    noisy = rates.transformed(add_noise, "observed death rate", rates.scale)
    # Each branch has noise of its own, which so counts as a part of the future path.
    branch_rule = partial(_counted_branch, exposure, seed)
    return rates.derived(noisy.centres, noisy.ends, branch_rule, noisy.name, noisy.scale)


def default_exposure(data: MortalityData, years: np.ndarray) -> np.ndarray:
    """Person-years over (age, year): each cell's own, or else its age's latest.

    An age without any takes the smallest of all.
    """
    positive = data.exposure.where(data.exposure > 0)
    yearly = pd.DataFrame(positive.values / data.periods.lengths, columns=data.years)
    filled = yearly.ffill(axis=1).bfill(axis=1).fillna(yearly.min(axis=None)) * data.periods.step
    latest = filled.reindex(columns=years, method="ffill")
    recorded = positive.reindex(year=years).values
    return np.where(np.isnan(recorded), latest, recorded)


def _noise(rates: FuzzySample, exposure: np.ndarray, seed: int | list[int]) -> np.ndarray:
    """Poisson deaths over the expected ones."""
    centres, exposure = np.broadcast_arrays(rates.centres.values, exposure)
    rng = np.random.default_rng(seed)
    noise = np.ones(centres.shape)
    for ages in blocks(len(noise), noise[0].size):  # in order, since they share the generator
        expected = centres[ages] * exposure[ages]
        deaths = draw_deaths(expected, rng)
        np.divide(deaths, expected, out=noise[ages], where=expected > 0)
    return noise


def _counted_branch(
    exposure: np.ndarray, seed: int, rates: FuzzySample, number: int
) -> xr.DataArray:
    noise = _noise(rates, exposure, [seed, 3, number])  # `Branch` takes the streams 1 and 2
    deaths = (rates.centres * exposure * noise).round()  # so that equal counts tie
    return deaths / exposure
