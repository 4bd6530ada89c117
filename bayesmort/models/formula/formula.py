"""A user's `log_rates`, which is written for one draw, as a graph and as arrays of draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesmort.compiler.graphs import BATCH, Tensor, batched, interpreted
from bayesmort.models.lexis import Grid
from bayesmort.models.scoring import Surface
from bayesmort.models.variables import SHARED_DIMENSIONS, Values, Variable
from bayesmort.support.arguments import check_choice

LogRates = Callable[[Mapping[str, Tensor], np.ndarray, np.ndarray], Tensor]


class _Parameters(dict[str, Tensor]):
    def __missing__(self, name: str) -> Tensor:
        check_choice("parameter in log_rates,", name, self)


@dataclass(frozen=True, eq=False)
class Formula:
    """The user's function of some `variables`, on a grid. `title` names the model in errors."""

    log_rates: LogRates
    variables: Mapping[str, Variable]
    grid: Grid
    title: str

    def graph(self, values: Values) -> Tensor:
        """The log rates over (age, year), from one draw's values."""
        parameters = _Parameters()
        for name, variable in self.variables.items():
            parameters[name] = laid_on(self.grid, pt.as_tensor(values[name]), tuple(variable.over))
        ages = self.grid.data.age_groups.middles[:, None].astype(float)
        log_rates = self.log_rates(parameters, ages, self.grid.years.astype(float))
        if log_rates is None:
            raise ValueError(f"{self.title}.log_rates returns nothing.")
        return pt.as_tensor(log_rates) + pt.zeros(self.grid.shape)

    def checked(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The same as an array, with the checks that the compiled graph leaves out."""
        age_count, year_count = self.grid.shape
        advice = (
            f"It must give {age_count} ages by {year_count} years. What is by age is a column, and "
            "what is by year is a row."
        )
        try:
            with np.errstate(all="ignore"):
                (log_rates,) = interpreted([], [self.graph(values)])()
        except ValueError as cause:
            # NumPy and PyTensor have no class of error for shapes that do not fit.
            if not any(word in str(cause).lower() for word in ("shape", "broadcast")):
                raise
            reason = str(cause).splitlines()[0].strip(" .")
            raise ValueError(f"{self.title}.log_rates failed: {reason}. {advice}") from cause
        if log_rates.shape != self.grid.shape:
            raise ValueError(f"{self.title}.log_rates has the shape {log_rates.shape}. {advice}")
        if not np.isfinite(log_rates).all():
            row, column = np.argwhere(~np.isfinite(log_rates))[0]
            age = self.grid.data.age_groups.middles[row]
            raise ValueError(
                f"{self.title}.log_rates is {log_rates[row, column]} at age {age:g} in "
                f"{self.grid.years[column]}, with the parameters in the middle of their priors."
            )
        return log_rates

    def function(self, like: Mapping[str, np.ndarray]) -> Surface:
        """The formula as a function of one draw's arrays, which have the shapes of these."""
        symbols = {name: pt.tensor(shape=np.shape(like[name])) for name in self.variables}
        function = interpreted(list(symbols.values()), [self.graph(symbols)])
        return lambda values: function(*(np.asarray(values[name], float) for name in symbols))[0]

    def of_draws(self, draws: Mapping[str, np.ndarray], years: slice = slice(None)) -> np.ndarray:
        """The log rates over (age, year, draw), in some of the grid's years."""
        symbols = {name: pt.tensor(shape=draws[name].shape[:-1]) for name in self.variables}
        function = batched(list(symbols.values()), [self.graph(symbols)[:, years]])
        draws_first = [np.moveaxis(draws[name], -1, 0).astype(float) for name in symbols]
        draw_count = len(draws_first[0])
        log_rates = np.empty((self.grid.shape[0], len(self.grid.years[years]), draw_count))
        for first in range(0, draw_count, BATCH):
            batch = slice(first, first + BATCH)
            (of_batch,) = function(*(array[batch] for array in draws_first))
            log_rates[..., batch] = np.moveaxis(of_batch, 0, -1)
        return log_rates


def laid_on(grid: Grid, value: Tensor, dims: tuple[str, ...]) -> Tensor:
    """A variable as a formula sees it: with its own dimensions first, and then (age, year).

    An axis of length 1 stands for the one of those two that it lacks, but a variable by year alone
    stays a row. A cell takes the mean of its cohorts, and the value of its population.
    """
    own_dims = [dim for dim in dims if dim not in SHARED_DIMENSIONS]
    shared_dims = [dim for dim in SHARED_DIMENSIONS if dim in dims]
    order = [dims.index(dim) for dim in (*own_dims, *shared_dims)]
    if order != sorted(order):
        value = value.transpose(order)
    if "population" in dims:
        value = value[(slice(None),) * len(own_dims) + (0,)]  # the data have one population

    if "cohort" in dims:
        return grid.mean_of_cohorts(value)
    if "age" in dims and "year" not in dims:
        return value[..., None]
    if "year" in dims and "age" not in dims and own_dims:
        return value[..., None, :]
    return value
