"""What the simulators share: Poisson deaths, and correlations over age."""

import numpy as np
import xarray as xr

HORIZON = 10
GROUP_WIDTH = 5  # of the ages, in the models that measure distances between them

Simulated = dict[str, np.ndarray]


def observed(
    exposure: np.ndarray,
    surface: np.ndarray,
    scatter: np.ndarray | float,
    rng: np.random.Generator,
    *,
    forecasts_scatter: bool = True,
) -> Simulated:
    """The deaths of the fitted years. The last axis of the log rates also has the HORIZON."""
    rates = np.exp(surface + scatter)
    return {
        "deaths": rng.poisson(exposure * rates[..., :-HORIZON]),
        "log_rates": surface[..., :-HORIZON],
        "future_rates": (rates if forecasts_scatter else np.exp(surface))[..., -1],
    }


def values_of(parameters: xr.Dataset) -> dict[str, np.ndarray]:
    """Without their labels."""
    return {str(name): variable.values for name, variable in parameters.variables.items()}


def positions(ages: np.ndarray) -> np.ndarray:
    """Those of the groups that begin at these ages."""
    middles = ages + GROUP_WIDTH / 2
    return middles / 25 + np.log(middles) / 2


def distances(places: np.ndarray) -> np.ndarray:
    """Between each two."""
    return np.abs(places[:, None] - places)


def matern(distance: np.ndarray) -> np.ndarray:
    """Matérn's 3/2 correlation, with a length of 1."""
    return (1 + np.sqrt(3) * distance) * np.exp(-np.sqrt(3) * distance)


def correlated(covariance: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """So many normal vectors, as columns."""
    return rng.multivariate_normal(np.zeros(len(covariance)), covariance, count).T


def autoregression(
    coefficient: float, shock_sd: float, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Stationary series along the last axis."""
    series = rng.normal(0, shock_sd, shape)
    series[..., 0] /= np.sqrt(1 - coefficient**2)
    for time in range(1, shape[-1]):
        series[..., time] += coefficient * series[..., time - 1]
    return series
