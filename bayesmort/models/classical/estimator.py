"""What a classical model is made of, and what the rest of the package may ask of it.

A user's object, like `bm.model("classical-lc")`, holds only options. Its `Estimator` does the work.
An estimator holds no data, and `BoundEstimator` holds the two together for a fit to call.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData
from bayesmort.maths.fuzzy.number import FuzzyNumber
from bayesmort.models.description import describe
from bayesmort.models.model import Model
from bayesmort.models.usable import MIN_YEARS
from bayesmort.models.variables import Variable, curves_of
from bayesmort.results.fits.contents.likelihood import Criteria
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.protocol import Curve, ModelDescription


class Estimates(NamedTuple):
    """A model's parameters, and notes on what was assumed in order to estimate them.

    Only estimates by maximum likelihood have `criteria`.
    """

    parameters: xr.Dataset
    notes: tuple[str, ...]
    criteria: Criteria | None = None


class Estimator(ABC):
    """A way to estimate a model's parameters, and the log rates that follow from them.

    `draws` are the estimates with a last dimension `draw` of length 1. Log rates are over
    (age, year, draw), with a draw for each of the `replicates` paths.
    """

    @abstractmethod
    def variables(self) -> Mapping[str, Variable]:
        """The parameters by age or by year, which `Fit.plot_parameters` draws."""

    @property
    def years_needed(self) -> int:
        """The fewest years with data that can be fitted."""
        return MIN_YEARS

    @property
    def has_noise_in_logs(self) -> bool:
        """Whether the model's noise adds to the log rate, and not to the rate."""
        return True

    def bind(self, model: Model, data: Any, replicates: int) -> "BoundEstimator":
        """What a fit holds. Only a joint model's `data` may be `Populations`."""
        return BoundEstimator(model, self, data, replicates)

    @abstractmethod
    def estimate(self, data: MortalityData) -> Estimates:
        """Estimate the parameters from these data."""

    @abstractmethod
    def fitted(
        self, data: MortalityData, draws: xr.Dataset, replicates: int, rng: np.random.Generator
    ) -> FuzzyNumber:
        """The log rates of the data's years."""

    @abstractmethod
    def projected(
        self,
        data: MortalityData,
        draws: xr.Dataset,
        horizon: int,
        replicates: int,
        rng: np.random.Generator,
    ) -> FuzzyNumber:
        """The log rates of the data's last year and of `horizon` more."""


@dataclass(frozen=True, eq=False)
class BoundEstimator:
    """An estimator with the data of one fit. It is a `results.fits.protocol.BoundModel`."""

    fit_class: ClassVar[type[Fit]] = Fit
    model: Model
    estimator: Estimator
    data: MortalityData
    replicates: int

    @property
    def description(self) -> ModelDescription:
        return describe(self.model)

    @property
    def curves(self) -> Mapping[str, Curve]:
        return curves_of(self.estimator.variables())

    @property
    def has_noise_in_logs(self) -> bool:
        return self.estimator.has_noise_in_logs

    def estimate(self) -> Estimates:
        """Estimate the parameters from the data."""
        return self.estimator.estimate(self.data)

    def fitted(self, draws: xr.Dataset, rng: np.random.Generator) -> FuzzyNumber:
        return self.estimator.fitted(self.data, draws, self.replicates, rng)

    def projected(self, draws: xr.Dataset, horizon: int, rng: np.random.Generator) -> FuzzyNumber:
        return self.estimator.projected(self.data, draws, horizon, self.replicates, rng)

    def scatter(self, draws: xr.Dataset, shape: tuple[int, ...], rng: np.random.Generator) -> float:
        """No classical model gives a cell a departure of its own from the log rates."""
        return 0.0


def listing_note(heading: str, labels: np.ndarray) -> tuple[str, ...]:
    """A note that lists these ages or years under a heading, or no note if there are none."""
    return (f"{heading}: {listing(labels)}.",) if len(labels) else ()
