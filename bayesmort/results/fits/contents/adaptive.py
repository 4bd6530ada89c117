"""What the fit of an adaptive model holds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.results.fits.contents.posterior import Posterior
from bayesmort.results.fits.long_run import LongRun
from bayesmort.results.fits.protocol import BoundAdaptiveModel
from bayesmort.results.quantity import FuzzySample, units
from bayesmort.results.streams import stream

_ENOUGH_FOR_MEDIANS = 400  # draws
_NOTABLE = 0.05  # of a year's deaths
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class AdaptivePosterior(Posterior):
    """Draws of paths, of which a part is due to crises."""

    bound: BoundAdaptiveModel

    @property
    def crisis_excess(self) -> FuzzySample:
        """Over (age, year, draw): the share by which crises raise each rate."""
        excess = self._excess(self.draws)
        return FuzzySample(excess, None, "excess in crises", self.caveat, scale=units.SHARE_OF_CALM)

    @cached_property
    def median_crisis_excess(self) -> xr.DataArray:
        thinning = max(self.draws.sizes["draw"] // _ENOUGH_FOR_MEDIANS, 1)
        return self._excess(self.draws.thin(draw=thinning)).reduce(np.median, "draw")

    @property
    def findings(self) -> list[str]:
        deaths = self.data.deaths.where(self.data.observed)
        calm_deaths = (deaths / (1 + self.median_crisis_excess)).sum("age")
        shares = (deaths.sum("age") / calm_deaths.where(calm_deaths > 0) - 1).values
        years = [
            f"{share:.0%} in {label}"
            for label, share in zip(self.data.periods.labels, shares, strict=True)
            if share > _NOTABLE
        ]
        return [f"Crises added to the deaths: {listing(years, _MOST_LISTED)}."] if years else []

    def assuming(self, long_run: LongRun | None, new_crises: bool) -> Self:
        """The same draws, whose forecasts make these assumptions."""
        return replace(self, bound=self.bound.assuming(long_run, new_crises))

    def _excess(self, draws: xr.Dataset) -> xr.DataArray:
        log_excess = self.bound.crisis_excess(draws, stream(0, self.data, "crises"))
        labels = {"age": self.data.ages, "year": self.data.years}
        return xr.DataArray(np.expm1(log_excess, out=log_excess), labels, ("age", "year", "draw"))
