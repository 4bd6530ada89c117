"""The formula of a model of the age-period-cohort family, for its Bayesian and classical forms.

    η[x, t] = a[x] + trend[x] (t - t̄) + Σ b_i[x] k_i[t] + b0[x] g[t - x]

A member has some of these parts. Each b is either a fixed shape over age, or is estimated. The
predictor η is the log death rate, or the logit of the probability of dying within a year.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesmort.data.cohorts import exact_ages
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.models.lexis import Grid
from bayesmort.models.variables import Values, Variable

LINKS = ("log", "logit")
AgeShape = Callable[[np.ndarray], np.ndarray]  # of `exact_ages`


@dataclass(frozen=True, kw_only=True)
class CohortPart:
    """The part b0[x] g[t - x].

    Attributes
    ----------
    degree
        That of the polynomial in the year of birth which is taken out of g. The other parts can
        stand in for it, so the data cannot say how much of it is the cohorts'.
    loading
        The shape b0, or None if it is estimated.
    """

    degree: int
    loading: AgeShape | None = np.ones_like


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The parts that a member has.

    Attributes
    ----------
    has_level, has_trend
        Whether it has `a`, and `trend`.
    shapes
        For each period index its shape b_i, or None if that is estimated.
    cohort
        Its cohort effect, if it has one.
    """

    has_level: bool = False
    has_trend: bool = False
    shapes: tuple[AgeShape | None, ...]
    cohort: CohortPart | None = None

    @property
    def index_names(self) -> tuple[str, ...]:
        """`k`, or else `k1`, `k2` and so on."""
        return self._numbered("k")

    @property
    def sensitivity_names(self) -> dict[str, str]:
        """For each index whose shape is estimated, the name of that shape, like `b` or `b2`."""
        parts = zip(self.index_names, self._numbered("b"), self.shapes, strict=True)
        return {index: sensitivity for index, sensitivity, shape in parts if shape is None}

    @property
    def has_free_loading(self) -> bool:
        """Whether it has a cohort effect whose `b0` is estimated."""
        return self.cohort is not None and self.cohort.loading is None

    def variables(self) -> dict[str, Variable]:
        """What the formula takes. Each lies over one of age, year and cohort."""
        variables = {}
        if self.has_level:
            variables["a"] = Variable("age", label="Mean level")
        if self.has_trend:
            variables["trend"] = Variable("age", label="Change in the level (per year)")
        for index, sensitivity in self.sensitivity_names.items():
            variables[sensitivity] = Variable("age", label=f"Effect per unit of {index}")
        for index in self.index_names:
            variables[index] = Variable("year", label="Period index")
        if self.has_free_loading:
            variables["b0"] = Variable("age", label="Effect per unit of g")
        if self.cohort is not None:
            variables["g"] = Variable("cohort", label="Cohort effect")
        return variables

    @property
    def dimensions(self) -> dict[str, str]:
        """The one that each variable lies over."""
        return {name: variable.over[0] for name, variable in self.variables().items()}

    def zeros(self, grid: Grid) -> dict[str, np.ndarray]:
        """Each variable at 0, from which a search starts."""
        return {name: np.zeros(len(grid.labels(dim))) for name, dim in self.dimensions.items()}

    def check_ages(self, data: MortalityData, model_name: str) -> None:
        """Refuse data in which the ages are too few to tell the parts apart."""
        needed = len(self.shapes) + (self.cohort is not None or bool(self.sensitivity_names))
        count = int(data.observed.any("year").sum())
        if count < needed:
            raise DataError(
                f"{data.title}: too few ages. {model_name} needs data at {needed} or more to tell "
                f"its parts apart, and there are data at {count}."
            )

    def predictor(self, grid: Grid, values: Values) -> Any:
        """η over (age, year) from one draw's values, or over (age, year, draw) from many.

        One draw's values may be graphs.
        """
        ages = exact_ages(grid.data)
        has_draws = values[self.index_names[0]].ndim == 2

        def for_all_draws(fixed: np.ndarray) -> np.ndarray:
            return fixed[:, None] if has_draws else fixed

        def by_age(shape: AgeShape | None, name: str) -> Any:
            curve = values[name] if shape is None else for_all_draws(shape(ages))
            return curve[:, None]

        total = values["a"][:, None] if self.has_level else 0.0
        if self.has_trend:
            total = total + values["trend"][:, None] * for_all_draws(grid.years_from_middle)
        parts = zip(self.shapes, self._numbered("b"), self.index_names, strict=True)
        for shape, sensitivity, index in parts:
            total = total + by_age(shape, sensitivity) * values[index]
        if self.cohort is not None:
            total = total + by_age(self.cohort.loading, "b0") * grid.mean_of_cohorts(values["g"])
        return total

    def _numbered(self, letter: str) -> tuple[str, ...]:
        if len(self.shapes) == 1:
            return (letter,)
        return tuple(f"{letter}{number + 1}" for number in range(len(self.shapes)))


def log_rates_from(predictor: Any, link: str) -> Any:
    """The log of the central death rate m, for arrays or graphs.

    Under the logit link, q is the deaths over the initial exposure, which is the central exposure
    plus half the deaths. So m = q / (1 - q/2).
    """
    if link == "log":
        return predictor
    return predictor - np.log1p(np.exp(predictor) / 2)


def predictor_from(log_rates: np.ndarray, link: str) -> np.ndarray:
    """The inverse of `log_rates_from`, for a rough fit. It stops short of a rate of 2, or q = 1."""
    if link == "log":
        return log_rates
    return log_rates - np.log1p(-np.minimum(np.exp(log_rates), 1.5) / 2)
