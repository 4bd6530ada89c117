"""Parameters drawn from the priors, and the data that they give."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData, with_deaths
from bayesmort.data.populations import Populations, each_changed, places_of
from bayesmort.models.bayesian import BayesianModel
from bayesmort.sampling.compat import groups_of
from bayesmort.sampling.sampler import reported
from bayesmort.support.arguments import check_choice

Simulator = Callable[[xr.Dataset, np.random.Generator], Mapping[str, Any]]
# What a simulator returns, and the quantities that are no parameters.
_OWN_NAMES = {
    *("log_rates", "future_rates", "switching_years"),
    *("log_rate", "mean_log_rate", "deviance", "rate", "life_expectancy"),
}


class Truth(NamedTuple):
    """One simulated data set, and what it was made from.

    Attributes
    ----------
    log_rates, future_rates, switching_years
        What a user's simulator gave under those names. Where one is None, the model's own code
        draws it, given the parameters and the data.
    """

    data: MortalityData | Populations
    parameters: xr.Dataset
    log_rates: np.ndarray | None = None
    future_rates: np.ndarray | None = None
    switching_years: np.ndarray | None = None


def truths(
    model: BayesianModel,
    data: MortalityData | Populations,
    basis: xr.Dataset,
    count: int,
    simulate: Simulator | None,
    rng: np.random.Generator,
) -> Iterator[Truth]:
    """So many, with the cells and the exposures of `data`, on which the model has this `basis`."""
    seed = int(rng.integers(2**31))
    groups = groups_of(model.prior_predictive(data, draws=count, seed=seed))
    all_parameters = reported(groups["prior"]).isel(chain=0, drop=True)
    taken = sorted(_OWN_NAMES.intersection(map(str, all_parameters)))
    if taken:
        raise ValueError(
            f"The check has its own use for the name {taken[0]}. Rename the parameter."
        )
    deaths_by_cell = groups["prior_predictive"]["deaths"].values[0]
    fixed_arrays = basis.drop_vars("expected_deaths")
    for draw in range(count):
        parameters = all_parameters.isel(draw=draw, drop=True)
        if simulate is None:
            deaths = np.zeros(data.deaths.shape)
            deaths[data.observed.values] = deaths_by_cell[draw]
            yield Truth(_with_deaths(data, deaths), parameters)
        else:
            with_basis = fixed_arrays.assign(parameters.data_vars).copy(deep=True)
            yield _checked(simulate(with_basis, rng), data, parameters)


def _checked(simulated: object, data: MortalityData | Populations, parameters: xr.Dataset) -> Truth:
    """What a user's simulator has returned."""
    if not isinstance(simulated, Mapping) or "deaths" not in simulated:
        raise TypeError("simulate must return a dictionary that has `deaths`.")
    grid = data.deaths.shape
    shapes = {str(name): parameter.shape for name, parameter in parameters.items()}
    shapes |= {"deaths": grid, "log_rates": grid, "future_rates": grid[:-1]}
    shapes["switching_years"] = (np.size(simulated.get("switching_years", ())),)
    arrays = {}
    for name, values in simulated.items():
        check_choice("result of simulate,", name, shapes)
        arrays[name] = np.asarray(values, dtype=float)
        if arrays[name].shape != shapes[name]:
            raise ValueError(
                f"simulate must give {name} the shape {shapes[name]}, not {arrays[name].shape}."
            )
    observed_deaths = arrays["deaths"][data.observed.values]
    if not (np.isfinite(observed_deaths) & (observed_deaths >= 0)).all():
        raise ValueError("simulate gave deaths that are negative, infinite or missing.")
    redrawn = {
        name: parameters[name].copy(data=arrays[name]) for name in arrays if name in parameters
    }
    return Truth(
        _with_deaths(data, arrays["deaths"]),
        parameters.assign(redrawn),
        arrays.get("log_rates"),
        arrays.get("future_rates"),
        arrays.get("switching_years"),
    )


def _with_deaths(
    data: MortalityData | Populations, deaths: np.ndarray
) -> MortalityData | Populations:
    """The deaths are over the grid of `data.deaths`."""
    if isinstance(data, MortalityData):
        return with_deaths(data, deaths)
    by_member = (grid[place] for grid, place in zip(deaths, places_of(data), strict=True))
    return each_changed(data, lambda member: with_deaths(member, next(by_member)))
