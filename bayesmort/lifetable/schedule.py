"""The death rates that a life meets at each age, and the life table that follows from them."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesmort.data.axes import AgeGroups
from bayesmort.lifetable.intervals import death_probability, survival_within, time_lived

RADIX = 100_000
COLUMNS = {
    "m": "death rate",
    "q": "probability of dying",
    "l": "survivors",
    "d": "deaths",
    "L": "person-years",
    "T": "person-years to come",
    "e": "life expectancy",
}


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rates `m` whose first axis is age. `e` and `T` need the last group to be open."""

    m: np.ndarray
    ages: AgeGroups
    sex: str | None
    interpolation: str = "standard"

    @cached_property
    def q(self) -> np.ndarray:
        groups = zip(self.m, self.ages.starts, self._widths, strict=True)
        return np.stack([death_probability(*g, self.sex, self.interpolation) for g in groups])

    @cached_property
    def l(self) -> np.ndarray:  # noqa: E743
        return RADIX * np.cumprod([np.ones_like(self.q[0]), *(1 - self.q[:-1])], axis=0)

    @cached_property
    def d(self) -> np.ndarray:
        return self.l * self.q

    @cached_property
    def L(self) -> np.ndarray:
        return self.l * self._lived

    @cached_property
    def T(self) -> np.ndarray:
        return self.l * self.e

    @cached_property
    def e(self) -> np.ndarray:
        expectancy, remaining = np.empty(self.m.shape), 0.0
        for at in reversed(range(len(self.ages))):
            remaining = expectancy[at] = self._lived[at] + (1 - self.q[at]) * remaining
        return expectancy

    def survival(self, age: float, later: float) -> np.ndarray:
        """The probability that someone of exactly `age` lives to the age `later`."""
        starts, alive = self.ages.starts, np.ones(self.m.shape[1:])
        for at in range(bisect_right(starts, age) - 1, len(starts)):
            start, width = starts[at], self._widths[at]
            if start >= later:
                break
            first, last = max(age - start, 0), min(later - start, width)
            if width == math.inf:  # the force is constant, so the time already spent is immaterial
                first, last = 0, last - first
            group = (self.m[at], self.q[at], start, width, self.interpolation)
            alive *= survival_within(last, *group)
            if first:
                entered = survival_within(first, *group)
                alive /= np.where(entered > 0, entered, 1)
        return alive

    @cached_property
    def _widths(self) -> np.ndarray:
        return self.ages.widths

    @cached_property
    def _lived(self) -> np.ndarray:
        return np.stack([time_lived(*g) for g in zip(self.m, self.q, self._widths, strict=True)])
