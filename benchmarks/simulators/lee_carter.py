"""a + b k under each kind of scatter, and the age-period-cohort model."""

import numpy as np
import xarray as xr

from simulators.cells import HORIZON, Simulated, autoregression, observed, values_of

_ROUNDING = 0.08  # of a triangle's corners


def normal(exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator) -> Simulated:
    surface, k = _surface(parameters, rng)
    scatter = rng.normal(0, parameters["sigma"].values[:, None], surface.shape)
    return observed(exposure, surface, scatter, rng) | {"k": k[:-HORIZON]}


def poisson(exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator) -> Simulated:
    surface, k = _surface(parameters, rng)
    return observed(exposure, surface, 0.0, rng) | {"k": k[:-HORIZON]}


def negative_binomial(
    exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator
) -> Simulated:
    surface, k = _surface(parameters, rng)
    shape = parameters["overdispersion"].item() ** -2
    scatter = np.log(rng.standard_gamma(shape, surface.shape) / shape)
    return observed(exposure, surface, scatter, rng) | {"k": k[:-HORIZON]}


def fuzzy_random(
    exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator
) -> Simulated:
    given = values_of(parameters)
    surface, k = _surface(parameters, rng)
    ends_of_product = [np.outer(-given["b_left"], k), np.outer(given["b_right"], k)]
    lowest = np.minimum(*ends_of_product) - given["a_left"][:, None]
    highest = np.maximum(*ends_of_product) + given["a_right"][:, None]
    scatter = _rounded_triangle(lowest, highest, rng)
    return observed(exposure, surface, scatter, rng, forecasts_scatter=False) | {"k": k[:-HORIZON]}


def fuzzy_index(
    exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator
) -> Simulated:
    """That of `eflc`. The limit of `b_spread` depends on k, so the fitted k is not drawn anew."""
    given = values_of(parameters)
    later_steps = rng.normal(given["drift"], given["volatility"], HORIZON)
    k = np.r_[given["k"], given["k"][-1] + later_steps.cumsum()]
    k_spread = np.r_[given["k_spread"], rng.choice(given["k_spread"], HORIZON)]
    surface = given["a"][:, None] + np.outer(given["b"], k)
    of_product = np.outer(given["b_spread"], k) + np.outer(given["b"], k_spread)
    spread = np.abs(given["a_spread"][:, None] + of_product)
    scatter = _rounded_triangle(-spread, spread, rng)
    return observed(exposure, surface, scatter, rng, forecasts_scatter=False)


def age_period_cohort(
    exposure: np.ndarray, parameters: xr.Dataset, rng: np.random.Generator
) -> Simulated:
    """That of `apc`, in single ages."""
    given = values_of(parameters)
    year_count = len(given["year"])
    k = _walk(given["k_drift"], given["k_volatility"], year_count, rng)

    cohort_count = len(given["cohort"])
    steps = autoregression(
        given["g_ar"].item(), given["g_volatility"].item(), (cohort_count + HORIZON,), rng
    )
    process = steps.cumsum()
    process -= process[:cohort_count].mean()
    time = 2 * np.arange(len(process)) / (cohort_count - 1) - 1
    line = np.polynomial.polynomial.polyfit(time[:cohort_count], process[:cohort_count], 1)
    g = process - line[0] - line[1] * time

    years = given["year"][0] + np.arange(year_count + HORIZON)
    born = years - given["age"][:, None]
    surface = given["a"][:, None] + k + g[born - born.min()]
    scatter = rng.normal(0, given["sigma"][:, None], surface.shape)
    redrawn = {"k": k[:year_count], "g": g[:cohort_count], "g_polynomial": line}
    return observed(exposure, surface, scatter, rng) | redrawn


def _surface(parameters: xr.Dataset, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """a + b k, and a new k."""
    given = values_of(parameters)
    k = _walk(given["drift"], given["volatility"], len(given["year"]), rng)
    return given["a"][:, None] + np.outer(given["b"], k), k


def _walk(
    drift: np.ndarray, volatility: np.ndarray, year_count: int, rng: np.random.Generator
) -> np.ndarray:
    """Through the HORIZON, with a mean of 0 in the fitted years."""
    path = rng.normal(drift, volatility, year_count + HORIZON).cumsum()
    return path - path[:year_count].mean()


def _rounded_triangle(
    lowest: np.ndarray, highest: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    return rng.normal(rng.triangular(lowest, 0, highest), _ROUNDING * (highest - lowest))
