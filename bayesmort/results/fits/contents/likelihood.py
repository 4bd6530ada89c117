"""What a fit by maximum likelihood holds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from bayesmort.results.fits.contents.base import FitContents

CRITERIA = "criteria"  # the group of a fit's file that holds them


class Criteria(NamedTuple):
    """How well a model fits the cells that have weight, at the end of the search."""

    deviance: float
    log_likelihood: float
    parameter_count: int
    cell_count: int
    has_converged: bool

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.parameter_count * math.log(self.cell_count) - 2 * self.log_likelihood

    def as_group(self) -> xr.Dataset:
        return xr.Dataset(self._asdict())


@dataclass(frozen=True, eq=False)
class LikelihoodContents(FitContents):
    """A classical fit's estimates, with their `Criteria`."""

    @property
    def criteria(self) -> Criteria:
        return Criteria(*(self.groups[CRITERIA][name].item() for name in Criteria._fields))

    @property
    def warning(self) -> str | None:
        if self.criteria.has_converged:
            return None
        return (
            "The search did not converge, and the likelihood may have no maximum on these data. "
            "Try clip, a further constraint or fewer terms, or the model's Bayesian form."
        )

    @property
    def findings(self) -> list[str]:
        criteria = self.criteria
        return [
            f"Deviance {criteria.deviance:,.1f} in {criteria.cell_count:,} cells, with "
            f"{criteria.parameter_count:,} parameters. AIC {criteria.aic:,.1f}, BIC "
            f"{criteria.bic:,.1f}."
        ]
