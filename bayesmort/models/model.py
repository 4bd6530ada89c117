"""What every model is: a name and options, which never change, and a way to fit them to data."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations
from bayesmort.models.description import describe
from bayesmort.results.fits.fit import Fit
from bayesmort.results.fits.storage import Saved
from bayesmort.support.arguments import whole_years

Years = Iterable[int] | int
AnyModel = TypeVar("AnyModel", bound="Model")


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A Bayesian or a classical model. It is a frozen dataclass, whose fields are its options."""

    exclude_years: tuple[int, ...] = ()
    name: ClassVar[str]
    is_joint: ClassVar[bool] = False  # whether it fits `Populations`

    def __post_init__(self) -> None:
        years = whole_years(self.exclude_years, "exclude_years must be years, like [2020, 2021]")
        object.__setattr__(self, "exclude_years", years)

    @abstractmethod
    def fit(
        self,
        data: MortalityData | Populations,
        *,
        exclude_years: Years | None = None,
        seed: int | None = None,
        progress: bool = True,
    ) -> Fit:
        """Fit the model to the data. Bayesian models take further settings."""

    @abstractmethod
    def _restored(self, saved: Saved) -> Fit:
        """The fit of this model that a file holds."""

    def _repr_html_(self) -> str:
        from bayesmort.results.fits.model_summary import model_html

        return model_html(describe(self))


def excluding(model: AnyModel, years: Years | None) -> AnyModel:
    """The model with these `exclude_years` in place of its own, unless they are None."""
    if years is None:
        return model
    return replace(model, exclude_years=years)  # type: ignore[arg-type]  # it makes them a tuple


def restore(model: Model, saved: Saved) -> Fit:
    """The fit of the model that a file holds. One that did not converge warns again."""
    return model._restored(saved)
