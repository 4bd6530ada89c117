"""What a fit of several populations holds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from bayesmort.data.mortality import MortalityData
from bayesmort.data.padding import padded
from bayesmort.data.populations import Populations, places_of
from bayesmort.data.summaries import by_member
from bayesmort.results.fits.contents.base import FitContents, omissions_of
from bayesmort.results.fits.protocol import BoundJointModel, Subject
from bayesmort.results.forecasts.rates import median_rates
from bayesmort.results.quantity import FuzzySample, units
from bayesmort.results.quantity.stacking import stacked

_RATIO = units.Scale("shared rate = 1")


@dataclass(frozen=True, eq=False)
class JointContents(FitContents):
    """A classical joint fit's estimates. Its `data` are the pool of its `given_data`."""

    bound: BoundJointModel

    @property
    def given_data(self) -> Populations:
        return self.bound.populations

    @property
    def findings(self) -> list[str]:
        last = self.data.periods.labels[-1]
        end_early = {
            label: [f"The data end before {last}, and the forecast begins after it."]
            if data.periods.end < self.data.periods.end
            else []
            for label, data in self._by_label.items()
        }
        return [*by_member(end_early), *super().findings]

    def subject(self, position: int) -> Subject:
        """A member, whose data reach the last year of any, and have a name or else its label."""
        return self._subjects[position]

    def relative_rates(self, only_year: int | None = None) -> FuzzySample:
        """Over (population, age, year, draw): each member's rates over the shared ones."""
        log_rates = self.bound.fitted_members(self.draws, self.fitted_rng())
        samples = {}
        for position, label in enumerate(self._by_label):
            data, rows = self.subject(position)
            ratios = np.exp(log_rates.departure(position)[rows, -len(data.years) :])
            labels = {"age": data.ages, "year": data.years}
            centres = xr.DataArray(ratios, labels, ("age", "year", "draw"))
            if only_year is not None:
                centres = centres.reindex(year=[only_year])
            samples[label] = FuzzySample(centres, None, "relative rate", self.caveat, scale=_RATIO)
        return stacked(samples)

    @property
    def _by_label(self) -> dict[str, MortalityData]:
        return dict(zip(self.given_data.labels, self.given_data.values(), strict=True))

    @cached_property
    def _subjects(self) -> list[Subject]:
        members = zip(self._by_label.items(), places_of(self.given_data), strict=True)
        return [
            Subject(replace(padded(data, self.data.periods), name=data.name or label), place.rows)
            for (label, data), place in members
        ]

    @property
    def _omissions(self) -> list[str]:
        return by_member({label: omissions_of(data) for label, data in self._by_label.items()})

    @cached_property
    def _median_fitted_rates(self) -> np.ndarray:
        log_rates = self.bound.fitted_members(self.draws, self.fitted_rng())
        positions = range(len(self.given_data))
        return np.array([median_rates(log_rates.of(p).centre, 0.0, self.data) for p in positions])
