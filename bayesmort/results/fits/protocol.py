"""All that fits and forecasts know of a model.

A user holds a model, like `bm.model("lc")`, which is only a name, options and priors. A fit holds
that model *bound* to the fit's data, basis and default priors, and asks the bound model for
everything through the protocols here. So the code for fits never asks which model it has, and the
objects that users hold do not show these methods.

Throughout, every variable of `draws` has `draw` as its last dimension, which may have length 1.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.results.fits.long_run import LongRun


class ModelDescription(NamedTuple):
    """A model as plain values, for files, summaries and reports.

    Attributes
    ----------
    name
        What `bayesmort.model` takes.
    docstring
        That of the model's class, which gives its equations.
    options
        Every option but the priors.
    chosen_priors
        The priors that the user set, each as `distribution` and its keywords. It is None for a
        classical model.
    prior_table
        Every prior, chosen or not. It is None for a classical model.
    class_name
        That of a class that the user wrote. It is None for the package's models.
    """

    name: str
    docstring: str
    options: dict[str, Any]
    chosen_priors: dict[str, dict[str, Any]] | None
    prior_table: pd.DataFrame | None
    class_name: str | None

    @property
    def specification(self) -> dict[str, Any]:
        """What a saved fit keeps, from which the model can be made again."""
        specification = {"model": self.name, "options": self.options}
        if self.chosen_priors is not None:
            specification["priors"] = self.chosen_priors
        return specification


class Curve(NamedTuple):
    """How to draw a parameter that lies over age, year or cohort.

    Attributes
    ----------
    label
        The words and unit of its vertical axis.
    log_axis
        Whether that axis is logarithmic.
    spreads
        If it is fuzzy, the names of its spreads: under `left` and `right`, or under `spread` alone.
    spreads_are_factors
        Whether those spreads only multiply other spreads, and so are not in its own unit.
    """

    label: str
    log_axis: bool = False
    spreads: Mapping[str, str] = MappingProxyType({})
    spreads_are_factors: bool = False


class BoundModel(Protocol):
    """A model on one data set, which turns draws of its parameters into log rates.

    Log rates are over (age, year, draw). One is NaN where the model's rate is not positive.
    """

    @property
    def model(self) -> Any:
        """The object that the user holds."""

    @property
    def data(self) -> MortalityData:
        """The data that were fitted, in which any excluded years are missing."""

    @property
    def description(self) -> ModelDescription:
        """With the default priors that the fit was made with, which may not be today's."""

    @property
    def curves(self) -> Mapping[str, Curve]:
        """The parameters to draw, by name. Some may be absent from a fit, or be single numbers."""

    @property
    def has_noise_in_logs(self) -> bool:
        """Whether the model's noise adds to the log rate, and not to the rate."""

    def fitted(self, draws: xr.Dataset, rng: np.random.Generator) -> FuzzyNumber:
        """The log rates of the data's years."""

    def projected(self, draws: xr.Dataset, horizon: int, rng: np.random.Generator) -> FuzzyNumber:
        """The log rates of the data's last year and of `horizon` more."""

    def scatter(
        self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray | float:
        """Each cell's own departure from those log rates, apart from sampling noise."""


class BoundBayesianModel(BoundModel, Protocol):
    """A bound model with priors and a likelihood. Its cells are the observed ones, age by age."""

    @property
    def cautions(self) -> tuple[str, ...]:
        """Sentences on each of the model's approximations that errs on these data."""

    def build(self) -> Any:
        """The PyMC model."""

    def with_data(self, data: Any) -> Self:
        """The same model and basis, on data of the same ages and years that have further cells."""

    def pointwise_log_likelihood(self, draws: xr.Dataset) -> np.ndarray:
        """Over (cell, draw): the log probability of a cell's deaths, given the other cells."""

    def replicated_deaths(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        """Over (cell, draw): deaths as the likelihood would draw them."""

    def probability_below(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        """Over (cell, draw): the probability of fewer deaths, given the other cells.

        An unbiased estimate of it will do.
        """


class Subject(NamedTuple):
    """Whose rates a forecast has: their data, and their rows among the model's ages."""

    data: MortalityData
    rows: slice = slice(None)


class MemberLogRates(NamedTuple):
    """The log rates of several populations, each of which is worked out when it is asked for.

    Attributes
    ----------
    shared
        The surface that they share.
    departure
        Takes a member's position, and gives what it adds to that surface. It must pickle.
    """

    shared: FuzzyNumber
    departure: Callable[[int], np.ndarray]

    def of(self, position: int) -> FuzzyNumber:
        """One member's, at all the ages that any member has."""
        return replace(self.shared, centre=self.shared.centre + self.departure(position))


class BoundJointModel(BoundModel, Protocol):
    """A model on several populations.

    Its `data` are their pooled deaths, in all their ages and years. `fitted` and `projected` give
    the surface that they share, and `scatter` gives one member's at all those ages.
    """

    @property
    def populations(self) -> Populations:
        """The data that were fitted, in which any excluded years are missing."""

    def fitted_members(self, draws: xr.Dataset, rng: np.random.Generator) -> MemberLogRates:
        """As `fitted`, for each member."""

    def projected_members(
        self, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> MemberLogRates:
        """As `projected`, for each member."""


class BoundAdaptiveModel(BoundBayesianModel, Protocol):
    """A bound model with crises, and with a long-run trend that a user may state."""

    def crisis_excess(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        """What crises add to the log rates of the data's years."""

    def assuming(self, long_run: LongRun | None, new_crises: bool) -> Self:
        """The same model, whose forecasts tend to any `long_run`, and have new crises or none."""


class BoundDynamicModel(BoundBayesianModel, Protocol):
    """A bound model that is a stochastic differential equation."""

    def moments(self, parameters: xr.Dataset, horizon: int) -> xr.Dataset:
        """The equation's mean and variance over (age, year), at one value of the parameters."""


class BoundHybridModel(BoundDynamicModel, Protocol):
    """A dynamic model with regimes. Its other methods need the regimes' `last_year` in `draws`."""

    @property
    def limit_on_switches(self) -> int | None:
        """The most that there can be, if their number is unknown and the years could hold more."""

    def regimes(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """For each draw, its regimes' `last_year` and parameters, which are NaN after the last."""

    def with_new_regimes(self, are_allowed: bool) -> Self:
        """The same model, in whose forecasts a regime may begin, or may not."""
