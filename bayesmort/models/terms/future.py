"""What a term sees of the years that a forecast adds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.models.lexis import Grid
from bayesmort.models.setting import Setting
from bayesmort.models.variables import Dimensions, as_dimensions, prefixed_dimensions
from bayesmort.support.arguments import check_choice

GROWING_DIMENSIONS = ("year", "cohort")


class Outlook(NamedTuple):
    """One forecast, as it stands when a term's turn comes.

    Attributes
    ----------
    setting, draws
        Those of the fit.
    horizon, rng
        The number of new periods, and the forecast's random numbers.
    prefix
        The term's.
    earlier
        The new values that the terms before it gave, under their full names.
    """

    setting: Setting
    draws: xr.Dataset
    horizon: int
    rng: np.random.Generator
    prefix: str
    earlier: Mapping[str, np.ndarray]


class Future:
    """The years and cohorts that a forecast adds. `Term.future` is given one.

    `future["k"]` holds the new values of an earlier term's variable, under its full name.

    Examples
    --------
    >>> def future(self, draws, future):
    ...     steps = future.rng.normal(0, draws["volatility"], future.shape("year"))
    ...     return {"walk": draws["walk"].values[-1] + steps.cumsum(axis=0)}
    """

    def __init__(self, _outlook: Outlook) -> None:
        self._outlook = _outlook

    @property
    def data(self) -> MortalityData:
        """The data that were fitted. A forecast steps by their `periods.step` years."""
        return self._outlook.setting.for_priors.data

    @property
    def rng(self) -> np.random.Generator:
        """The generator to draw from, so that the forecast's seed repeats it."""
        return self._outlook.rng

    def labels(self, dimension: str) -> np.ndarray:
        """Give the labels that a new value lies over.

        Parameters
        ----------
        dimension : str

        Returns
        -------
        numpy.ndarray
            For `year` and `cohort` only the new ones, and for any other dimension all.

        Examples
        --------
        >>> def future(self, draws, future):
        ...     elapsed = future.labels("year") - future.data.years[0]
        ...     return {"line": elapsed[:, None] * draws["slope"].values}
        """
        outlook = self._outlook
        fitted = Grid.of(self.data)
        if dimension in GROWING_DIMENSIONS:
            whole = fitted.extended(outlook.horizon).labels(dimension)
            return whole[len(fitted.labels(dimension)) :]
        if dimension == "population" and dimension in outlook.draws.coords:
            return outlook.draws[dimension].values
        if dimension in ("age", "population"):
            return fitted.labels(dimension)
        (full_name,) = prefixed_dimensions(dimension, outlook.prefix)
        check_choice("dimension", full_name, list(map(str, outlook.draws.dims)))
        return outlook.draws[full_name].values

    def shape(self, over: Dimensions) -> tuple[int, ...]:
        """Give the shape of a variable's new values.

        Parameters
        ----------
        over : str or tuple of str
            The variable's dimensions.

        Returns
        -------
        tuple of int
            The number of `labels` of each, and then the number of draws.

        Examples
        --------
        >>> def future(self, draws, future):
        ...     return {"noise": future.rng.normal(0, 0.01, future.shape(("age", "year")))}
        """
        sizes = [len(self.labels(dimension)) for dimension in as_dimensions(over)]
        return (*sizes, self._outlook.draws.sizes["draw"])

    def from_prior(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        """Draw independent values from one of the term's priors, as the fit had it.

        Parameters
        ----------
        name : str
            One of `Term.priors`.
        shape : tuple of int

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> def future(self, draws, future):
        ...     return {"shock": future.from_prior("shock", future.shape("year"))}
        """
        return self._outlook.setting.priors.draw(self._outlook.prefix + name, shape, self.rng)

    def fitted(self, full_name: str) -> np.ndarray:
        """Give the posterior draws of another term's variable or parameter.

        Parameters
        ----------
        full_name : str
            With that term's prefix.

        Returns
        -------
        numpy.ndarray
            A copy, with the draws last.

        Examples
        --------
        >>> def future(self, draws, future):
        ...     return {"gain": future["k"] - future.fitted("k")[-1]}
        """
        draws = self._outlook.draws
        check_choice("variable", full_name, list(map(str, draws.data_vars)))
        return draws[full_name].values.copy()

    def __getitem__(self, full_name: str) -> np.ndarray:
        check_choice("variable of an earlier term,", full_name, self._outlook.earlier)
        return self._outlook.earlier[full_name].copy()

    def __repr__(self) -> str:
        years = self.labels("year")
        return f"Future: years {years[0]} to {years[-1]} of {self.data.title}"


def setting_of_future(future: Future) -> Setting:
    """The data, priors and basis of the fit, for the package's own terms."""
    return future._outlook.setting
