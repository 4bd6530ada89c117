"""What tells one dynamic model from another: its parameters, and its equation."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
import xarray as xr

from bayesmort.compiler.graphs import Tensor
from bayesmort.maths.statespace.system import Equation
from bayesmort.models.dynamic.curves import Curves
from bayesmort.models.dynamic.scales import LogScale, Scale
from bayesmort.models.priors import DefaultPrior
from bayesmort.models.variables import Values, Variable


class Process(ABC):
    """A stochastic differential equation at each age, for the log rate or for the rate.

    Attributes
    ----------
    scale
        Which of those two it is for.
    reverts_to_line
        How a hybrid model's regime acts on it. If true, the regime bends the line to which the
        value reverts. If not, it adds to the value's own drift.
    """

    scale: ClassVar[Scale] = LogScale()
    reverts_to_line: ClassVar[bool] = False

    def priors(self) -> dict[str, DefaultPrior]:
        """Those that it has besides `curves.PRIORS`."""
        return {}

    def variables(self) -> dict[str, Variable]:
        """Those that it keeps besides `curves.VARIABLES`."""
        return {}

    @abstractmethod
    def add_parameters(self, curves: Curves) -> None:
        """Add the parameters that `equation` reads to the current PyMC model."""

    @abstractmethod
    def equation(self, values: Values, times: np.ndarray) -> Equation:
        """The equation at these times, which are in years since the first."""

    def regime_parameters(
        self, draws: xr.Dataset, added_drift: xr.DataArray, step: int
    ) -> dict[str, xr.DataArray]:
        """The book's parameters of a hybrid model's regimes, which add this to the yearly drift.

        If the regimes have speeds of their own, the `reversion` of the `draws` is by regime.
        """
        return {"trend": added_drift + draws["trend"]}


def straight_line(values: Values, times: np.ndarray) -> Tensor:
    """level + trend t, over (age, time)."""
    return values["level"][:, None] + values["trend"][:, None] * times
