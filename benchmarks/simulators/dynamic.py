"""Walks by age, with regimes or without, and the square-root equation in small steps."""

from itertools import combinations, pairwise

import numpy as np
import xarray as xr

from simulators.cells import (
    GROUP_WIDTH,
    HORIZON,
    Simulated,
    correlated,
    distances,
    matern,
    observed,
    positions,
    values_of,
)

_STEPS_A_YEAR = 50
_SHORTEST_REGIME = 5
_POSITION_OF_AGE_35 = 3.2


def walks(exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator) -> Simulated:
    """That of `dynamic-lc`."""
    given = values_of(parameters)
    step_count = len(given["year"]) + HORIZON - 1
    noise = given["volatility"][:, None] * correlated(_correlation(given), step_count, rng)
    surface = _path(given["level"], given["trend"][:, None] + noise)
    return observed(exposure, surface, rng.normal(0, given["scatter"], surface.shape), rng)


def square_root(
    exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator
) -> Simulated:
    """That of `cir`, by Euler's steps with the root of the rate itself."""
    given = values_of(parameters)
    step_count = (len(given["year"]) + HORIZON - 1) * _STEPS_A_YEAR
    shocks = correlated(_correlation(given) / _STEPS_A_YEAR, step_count, rng)
    share_closed = -np.expm1(-given["reversion"] / _STEPS_A_YEAR)
    rates = [np.exp(given["level"])]
    for shock in shocks.T:
        pull = share_closed * (given["long_run"] - rates[-1])
        noise = given["volatility"] * np.sqrt(rates[-1]) * shock
        rates.append(np.abs(rates[-1] + pull + noise))
    surface = np.log(rates[::_STEPS_A_YEAR]).T
    return observed(exposure, surface, rng.normal(0, given["scatter"], surface.shape), rng)


def regimes(exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator) -> Simulated:
    """That of `hybrid-lc`, with at most six age groups, so that no mode is left out."""
    given = values_of(parameters)
    last_fitted = len(given["year"]) - 1
    chance = -np.expm1(-given["switch_rate"])
    switches = _fitted_switches(last_fitted, len(given["place"]) - 1, chance, rng)
    factors = [*given["volatility_factor"][: len(switches)], given["volatility_factor"][-1]]

    bounds = [0, *switches]
    for time in range(last_fitted, last_fitted + HORIZON):
        if time - bounds[-1] >= _SHORTEST_REGIME and rng.random() < chance:
            bounds.append(time)
            factors.append(rng.choice(factors[: len(switches) + 1]))
    lengths = np.diff([*bounds, last_fitted + HORIZON])

    trends = given["trend"][:, None] + _slopes(given, len(lengths), rng)
    noise = given["volatility"][:, None] * correlated(_correlation(given), lengths.sum(), rng)
    steps = trends.repeat(lengths, axis=1) + noise * np.repeat(factors, lengths)
    passing = correlated(_correlation(given, "shock_"), lengths.sum() + 1, rng)
    surface = _path(given["level"], steps) + given["shock"][:, None] * passing
    scatter = rng.normal(0, given["scatter"], surface.shape)
    return observed(exposure, surface, scatter, rng) | {"switching_years": given["year"][switches]}


def _fitted_switches(
    last_time: int, most: int, chance: float, rng: np.random.Generator
) -> list[int]:
    """One of all the allowed sets, each with the weight of independent switches in its years."""
    allowed = [
        list(times)
        for count in range(most + 1)
        for times in combinations(range(1, last_time), count)
        if all(end - start >= _SHORTEST_REGIME for start, end in pairwise([0, *times, last_time]))
    ]
    weights = np.array([(chance / (1 - chance)) ** len(times) for times in allowed])
    return allowed[rng.choice(len(allowed), p=weights / weights.sum())]


def _slopes(given: dict[str, np.ndarray], count: int, rng: np.random.Generator) -> np.ndarray:
    """Over (age, regime)."""
    assert len(given["age"]) <= 6
    assert set(np.diff(given["age"])) == {GROUP_WIDTH}
    places = positions(given["age"])
    decline = np.exp(-given["spread_decline"] * (places - _POSITION_OF_AGE_35))
    local = correlated(matern(distances(places)), count, rng)
    common = np.outer(given["change_pattern"], rng.standard_normal(count))
    return common + given["local_spread"] * decline[:, None] * local


def _correlation(given: dict[str, np.ndarray], prefix: str = "") -> np.ndarray:
    share = given[f"{prefix}common_share"]
    decay = np.exp(-distances(positions(given["age"])) / given[f"{prefix}correlation_length"])
    return share + (1 - share) * decay


def _path(start: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.column_stack([start, steps]).cumsum(axis=1)
