"""Each member of the family as its options and its `Structure`.

A member's Bayesian and classical models both inherit its form, and their docstrings explain it.
"""

from abc import abstractmethod
from dataclasses import dataclass
from math import isfinite
from numbers import Real

import numpy as np

from bayesmort.models.cohort.structure import LINKS, AgeShape, CohortPart, Structure
from bayesmort.models.model import Model
from bayesmort.models.terms.arima import checked_order
from bayesmort.support.arguments import check_choice, check_flag

COHORT_LOADINGS = ("constant", "free")


def flat(ages: np.ndarray) -> np.ndarray:
    """1."""
    return np.ones_like(ages)


def rising(ages: np.ndarray) -> np.ndarray:
    """x - x̄."""
    return ages - ages.mean()


def falling(ages: np.ndarray) -> np.ndarray:
    """x̄ - x."""
    return ages.mean() - ages


def younger(ages: np.ndarray) -> np.ndarray:
    """(x̄ - x)⁺, which is 0 above the mean age."""
    return np.maximum(falling(ages), 0)


def curved(ages: np.ndarray) -> np.ndarray:
    """(x - x̄)² - σ², where σ² is the mean of (x - x̄)²."""
    return rising(ages) ** 2 - ages.var()


@dataclass(frozen=True, kw_only=True)
class Form(Model):
    """What every member has."""

    link: str = "log"

    def __post_init__(self) -> None:
        check_choice("link", self.link, LINKS)
        self._check_options()
        super().__post_init__()

    def _check_options(self) -> None:
        """Refuse a value that one of the member's own options cannot have."""

    @abstractmethod
    def _structure(self) -> Structure:
        """The member's formula, under its options."""


def structure_of(model: Form) -> Structure:
    """The formula of a model of the family."""
    return model._structure()


@dataclass(frozen=True, kw_only=True)
class CohortForm(Form):
    """What every member with a cohort effect has."""

    cohort_arima: tuple[int, int, int] = (1, 1, 0)

    def __post_init__(self) -> None:
        order = checked_order(self.cohort_arima, "cohort_arima", may_be_stationary=True)
        object.__setattr__(self, "cohort_arima", order)
        super().__post_init__()


def cohort_arima_of(model: Form) -> tuple[int, int, int] | None:
    """The order of the model's cohort effect, if it has one."""
    return model.cohort_arima if isinstance(model, CohortForm) else None


@dataclass(frozen=True, kw_only=True)
class ApcForm(CohortForm):
    """a + k + g."""

    def _structure(self) -> Structure:
        return Structure(has_level=True, shapes=(flat,), cohort=CohortPart(degree=1))


@dataclass(frozen=True, kw_only=True)
class ApciForm(CohortForm):
    """a + trend (t - t̄) + k + g."""

    def _structure(self) -> Structure:
        cohort = CohortPart(degree=2)
        return Structure(has_level=True, has_trend=True, shapes=(flat,), cohort=cohort)


@dataclass(frozen=True, kw_only=True)
class RenshawHabermanForm(CohortForm):
    """a + b k + b0 g.

    Were k a straight line, b k could stand in for a linear trend in g. It is nearly one, so that
    trend is taken out, as Hunt and Villegas (2015) propose.
    """

    cohort_loading: str = "constant"

    def _check_options(self) -> None:
        check_choice("cohort_loading", self.cohort_loading, COHORT_LOADINGS)

    def _structure(self) -> Structure:
        cohort = CohortPart(degree=1, loading=None if self.cohort_loading == "free" else flat)
        return Structure(has_level=True, shapes=(None,), cohort=cohort)


@dataclass(frozen=True, kw_only=True)
class TwoFactorLeeCarterForm(Form):
    """a + b1 k1 + b2 k2."""

    def _structure(self) -> Structure:
        return Structure(has_level=True, shapes=(None, None))


@dataclass(frozen=True, kw_only=True)
class PlatForm(CohortForm):
    """a + k1 + (x̄ - x) k2 + g, and with three period terms also (x̄ - x)⁺ k3."""

    period_terms: int = 2

    def _check_options(self) -> None:
        if self.period_terms not in (2, 3):
            raise ValueError(f"period_terms must be 2 or 3, not {self.period_terms!r}.")
        object.__setattr__(self, "period_terms", int(self.period_terms))

    def _structure(self) -> Structure:
        shapes = (flat, falling, younger)[: self.period_terms]
        return Structure(has_level=True, shapes=shapes, cohort=CohortPart(degree=2))


@dataclass(frozen=True, kw_only=True)
class CbdForm(Form):
    """k1 + (x - x̄) k2. A starred form adds a + (x̄ - x)⁺ k3 to it, or to any of its extensions."""

    starred: bool = False

    def _check_options(self) -> None:
        check_flag("starred", self.starred)

    def _structure(self) -> Structure:
        return self._extended()

    def _extended(
        self, *shapes: AgeShape, degree: int | None = None, loading: AgeShape = flat
    ) -> Structure:
        """With further period indices, and with a cohort effect if that is given a `degree`.

        The level of a starred form can stand in for one more power of the year of birth.
        """
        of_starred = (younger,) if self.starred else ()
        cohort = None
        if degree is not None:
            cohort = CohortPart(degree=degree + self.starred, loading=loading)
        all_shapes = (flat, rising, *of_starred, *shapes)
        return Structure(has_level=self.starred, shapes=all_shapes, cohort=cohort)


@dataclass(frozen=True, kw_only=True)
class M6Form(CbdForm, CohortForm):
    """k1 + (x - x̄) k2 + g."""

    def _structure(self) -> Structure:
        return self._extended(degree=1)


@dataclass(frozen=True, kw_only=True)
class M7Form(CbdForm, CohortForm):
    """k1 + (x - x̄) k2 + ((x - x̄)² - σ²) k3 + g."""

    def _structure(self) -> Structure:
        return self._extended(curved, degree=2)


@dataclass(frozen=True, kw_only=True)
class M8Form(CbdForm, CohortForm):
    """k1 + (x - x̄) k2 + (xc - x) g."""

    xc: float = 110

    def _check_options(self) -> None:
        super()._check_options()
        is_number = isinstance(self.xc, Real) and not isinstance(self.xc, bool)
        if not (is_number and isfinite(self.xc)):
            raise ValueError(f"xc must be an age, like 110, not {self.xc!r}.")
        object.__setattr__(self, "xc", float(self.xc))

    def _structure(self) -> Structure:
        return self._extended(degree=0, loading=lambda ages: self.xc - ages)
