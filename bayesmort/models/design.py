"""What a Bayesian model is made of, and what the rest of the package may ask of it.

A user's object, like `bm.model("lc")`, holds only options and priors. Its `Design` does the work.
Every method of a design takes the `Setting` of one fit, and `BoundDesign` holds the two together
for the fit to call.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.models.description import describe
from bayesmort.models.priors import DefaultPrior, Priors
from bayesmort.models.setting import Setting, new_basis
from bayesmort.models.usable import MIN_YEARS
from bayesmort.models.variables import Variable, curves_of
from bayesmort.results.fits.bayesian import BayesianFit
from bayesmort.results.fits.protocol import Curve, ModelDescription
from bayesmort.sampling.pymc_hooks import install_hooks


class Design(ABC):
    """A model's priors, its graph, and the log rates that follow from its draws.

    `results.fits.protocol` gives the shapes and meanings of the methods that fits call.
    """

    fit_class: ClassVar[type[BayesianFit]] = BayesianFit

    # Before there are any data.

    @abstractmethod
    def variables(self) -> Mapping[str, Variable]:
        """The values that the graph names, with their dimensions."""

    @abstractmethod
    def default_priors(self) -> dict[str, DefaultPrior]:
        """Each parameter that takes a prior."""

    def check_priors(self, priors: Priors) -> None:  # noqa: B027
        """Refuse a prior of the user's that is valid in itself, but cannot serve this model."""

    @property
    def years_needed(self) -> int:
        """The fewest years with data that can be fitted."""
        return MIN_YEARS

    @property
    def count_likelihood(self) -> str | None:
        """The name of the likelihood, if it needs real counts of deaths."""
        return None

    @property
    def has_noise_in_logs(self) -> bool:
        """Whether the model's noise adds to the log rate, and not to the rate."""
        return True

    # To make a fit.

    def for_data(self, data: MortalityData | Populations) -> "Design":
        """The design that serves these data. Only a joint model has two."""
        return self

    def check_data(self, data: MortalityData, model_name: str) -> None:  # noqa: B027
        """Refuse data that have enough years, but that the model cannot fit."""

    def basis_arrays(self, data: MortalityData) -> dict[str, Any]:
        """The model's own part of `Setting.basis`, as the variables of a Dataset."""
        return {}

    def new_basis(self, data: Any, defaults: Mapping[str, DefaultPrior]) -> xr.Dataset:
        """The whole basis of a new fit."""
        return new_basis(data, self.basis_arrays(data), defaults)

    def setting(self, data: Any, priors: Priors, basis: xr.Dataset) -> Setting:
        """What its other methods take."""
        return Setting(data, priors, basis)

    def bind(self, model: Any, setting: Setting) -> "BoundDesign":
        """What a fit holds. `model` is the user's object that this is the design of."""
        return BoundDesign(model, self, setting)

    @abstractmethod
    def add_variables(self, setting: Setting) -> None:
        """Add the parameters and the observed `deaths` to the current PyMC model."""

    def notes(self, setting: Setting) -> tuple[str, ...]:
        """What the model assumes of these data."""
        return ()

    def cautions(self, setting: Setting) -> tuple[str, ...]:
        """Which of its approximations err on these data, and what to do about it."""
        return ()

    def check_saved(self, setting: Setting, posterior: xr.Dataset) -> None:  # noqa: B027
        """Refuse saved draws that are not of the model as it is defined today."""

    # From a fit's draws.

    @abstractmethod
    def fitted(self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator) -> FuzzyNumber:
        """The log rates of the data's years."""

    @abstractmethod
    def projected(
        self, setting: Setting, draws: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        """The log rates of the data's last year and of `horizon` more."""

    @abstractmethod
    def scatter(
        self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray | float:
        """Each cell's own departure from those log rates, apart from sampling noise."""

    @abstractmethod
    def pointwise_log_likelihood(self, setting: Setting, draws: xr.Dataset) -> np.ndarray:
        """Over (cell, draw): the log probability of a cell's deaths, given the other cells."""

    def replicated_log_rates(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        """Crisp log rates of the data's years, as the likelihood would draw them."""
        centre = self.fitted(setting, draws, rng).centre
        return np.nan_to_num(centre, nan=-np.inf) + self.scatter(draws, centre.shape, rng)

    def replicated_deaths(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        """Over (cell, draw): Poisson deaths at the replicated rates."""
        cells = setting.cells
        log_rates = self.replicated_log_rates(setting, draws, rng)[cells.is_observed]
        return rng.poisson(np.exp(log_rates) * cells.exposure[:, None])

    def probability_below(
        self, setting: Setting, draws: xr.Dataset, rng: np.random.Generator
    ) -> np.ndarray:
        """Over (cell, draw): whether replicated deaths are fewer than the observed ones.

        A random share of each cell's ties counts, which makes the PIT of counts uniform.
        """
        deaths = setting.cells.deaths[:, None].round()
        replicas = self.replicated_deaths(setting, draws, rng)
        share_of_ties = rng.random(deaths.shape)
        return (replicas < deaths) + share_of_ties * (replicas == deaths)


@dataclass(frozen=True, eq=False)
class BoundDesign:
    """A design in the setting of one fit. It is a `results.fits.protocol.BoundBayesianModel`."""

    model: Any
    design: Design
    setting: Setting

    @property
    def data(self) -> MortalityData:
        return self.setting.data

    @property
    def description(self) -> ModelDescription:
        return describe(self.model, self.setting.priors)

    @property
    def curves(self) -> Mapping[str, Curve]:
        return curves_of(self.design.variables())

    @property
    def has_noise_in_logs(self) -> bool:
        return self.design.has_noise_in_logs

    @property
    def cautions(self) -> tuple[str, ...]:
        return self.design.cautions(self.setting)

    def with_data(self, data: MortalityData) -> Self:
        return replace(self, setting=replace(self.setting, data=data))

    def build(self) -> pm.Model:
        install_hooks()
        cells = np.arange(len(self.setting.cells.deaths))
        coords = {"age": self.data.ages, "year": self.data.years, "cell": cells}
        with pm.Model(coords=coords) as pymc_model:
            self.design.add_variables(self.setting)
        return pymc_model

    def fitted(self, draws: xr.Dataset, rng: np.random.Generator) -> FuzzyNumber:
        return self.design.fitted(self.setting, draws, rng)

    def projected(self, draws: xr.Dataset, horizon: int, rng: np.random.Generator) -> FuzzyNumber:
        return self.design.projected(self.setting, draws, horizon, rng)

    def scatter(
        self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray | float:
        return self.design.scatter(draws, shape, rng)

    def pointwise_log_likelihood(self, draws: xr.Dataset) -> np.ndarray:
        return self.design.pointwise_log_likelihood(self.setting, draws)

    def replicated_deaths(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        return self.design.replicated_deaths(self.setting, draws, rng)

    def probability_below(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        return self.design.probability_below(self.setting, draws, rng)
