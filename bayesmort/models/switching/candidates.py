"""The sets of switching years that a model allows, as positions among the data's years.

A switching year is the last of its regime. A regime from position i to position j makes the steps
from year i to year j, so it has j - i of them.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError
from bayesmort.support.arguments import check_count

Switches = int | tuple[int, ...] | None  # their number, their years, or neither
_MOST_SWITCHES = 100  # a larger number was meant as a year
_YEARS_FOR_A_SWITCH = 15
_DEFAULT_LIMITS = (2, 6)  # of the most switches. Each further one costs a filter from every year.


class SwitchOptions(NamedTuple):
    """The options of those names that every hybrid model has, Bayesian or classical."""

    switches: Switches
    max_switches: int | None
    shortest_regime: int

    @classmethod
    def of(cls, model: Any) -> Self:
        """Those of a model."""
        return cls(model.switches, model.max_switches, model.shortest_regime)

    def candidates(self, data: MortalityData) -> "Candidates":
        """The sets that they allow in these data."""
        steps = len(data.years) - 1
        shortest = math.ceil(self.shortest_regime / data.periods.step)
        room = _room(steps, shortest)
        if self.switches is None:
            most = self.max_switches or _default_most(steps * data.periods.step)
            return Candidates(steps, shortest, fewest=0, most=min(most, room))
        if isinstance(self.switches, tuple):
            count = len(self.switches)
            given = positions_of(self.switches, data)
            return Candidates(steps, shortest, count, count, given, has_stated_count=True)
        if self.switches > room:
            raise DataError(
                f"{data.title}: {data.years[0]}-{data.periods.end - 1} has room for {room} "
                f"switches between regimes of {self.shortest_regime} years, not {self.switches}. "
                "Lower switches or shortest_regime."
            )
        return Candidates(steps, shortest, self.switches, self.switches, has_stated_count=True)


def check_switch_options(model: Any) -> None:
    """Refuse a new model's `SwitchOptions` if they are bad, and store them as plain values."""
    object.__setattr__(model, "switches", _checked(model.switches))
    has_own_limit = model.max_switches is not None
    for name in ("max_switches", "shortest_regime") if has_own_limit else ("shortest_regime",):
        check_count(name, getattr(model, name))
        object.__setattr__(model, name, int(getattr(model, name)))


def positions_of(years: tuple[int, ...], data: MortalityData) -> tuple[int, ...]:
    """The positions of these switching years among the data's years."""
    inner_years = data.years[1:-1].tolist()
    for year in years:
        if year not in inner_years:
            steps = f", in steps of {data.periods.step}" if data.periods.step > 1 else ""
            raise DataError(
                f"{data.title}: no regime can end in {year}. A switching year is the last of its "
                f"regime, and must be one of {inner_years[0]} to {inner_years[-1]}{steps}."
            )
    return tuple(inner_years.index(year) + 1 for year in years)


@dataclass(frozen=True)
class Candidates:
    """The allowed sets of switching years.

    Attributes
    ----------
    steps
        From the data's first year to their last.
    shortest
        The fewest steps of a regime.
    fewest, most
        The number of switches lies between these.
    given
        The only set, if the user gave the years.
    has_stated_count
        Whether the user gave the years or their number.
    """

    steps: int
    shortest: int
    fewest: int
    most: int
    given: tuple[int, ...] | None = None
    has_stated_count: bool = False

    @property
    def is_limited(self) -> bool:
        """Whether `max_switches` rules out a number that the years have room for."""
        return not self.has_stated_count and self.most < _room(self.steps, self.shortest)

    @cached_property
    def allowed(self) -> np.ndarray:
        """Over (regime, start, end): 1 where it may run between them, and another may follow.

        The last regime is not among them: it runs from the last switch to the data's last year.
        """
        regime, start, end = np.ogrid[: self.most, : self.steps + 1, : self.steps + 1]
        if self.given is not None:
            bounds = np.array([0, *self.given])
            return ((start == bounds[regime]) & (end == bounds[regime + 1])).astype(float)
        may_start = np.where(regime == 0, start == 0, start >= regime * self.shortest)
        is_long_enough = end - start >= self.shortest
        regimes_to_follow = np.maximum(self.fewest - regime, 1)
        leaves_room = self.steps - end >= regimes_to_follow * self.shortest
        return (may_start & is_long_enough & leaves_room).astype(float)

    @cached_property
    def log_counts(self) -> np.ndarray:
        """The logarithms of the numbers of sets with 0, 1, ... switches that the prior covers.

        With an unknown number, it covers those up to `most`. A stated number counts as data: it is
        one outcome among all that the years have room for, and so tells of the rate of switching.
        """
        covered = _room(self.steps, self.shortest) if self.has_stated_count else self.most
        return np.array(
            [math.log(math.comb(self._spare(n) + n, n)) for n in range(covered + 1)],
        )

    def draw(
        self, unswitched: float, ended: np.ndarray, closed: np.ndarray, rng: np.random.Generator
    ) -> list[int]:
        """One set from its posterior, given the `statespace.switch_sum.Weights`.

        It chooses the last regime but one, and then goes back through the earlier ones.
        """
        choice = _choose(np.r_[unswitched, closed.ravel()], rng)
        if choice == 0:
            return []
        regime, start, end = map(int, np.unravel_index(choice - 1, closed.shape))
        bounds = [start, end]
        for earlier in reversed(range(regime)):
            bounds.insert(0, _choose(ended[earlier, :, bounds[0]], rng))
        return bounds[1:]  # the first is the data's first year

    def draw_from_prior(self, log_prior: np.ndarray, rng: np.random.Generator) -> list[int]:
        """One set from its prior. `log_prior[n]` is that of any one set with n switches."""
        if self.given is not None:
            return list(self.given)
        count = _choose(log_prior + self.log_counts[: self.most + 1], rng)
        # Deal the spare steps to the regimes, by placing the switches among them.
        places = np.sort(rng.choice(self._spare(count) + count, count, replace=False))
        return [int(place - n + (n + 1) * self.shortest) for n, place in enumerate(places)]

    def continued(
        self, latest: int, chance: float, horizon: int, rng: np.random.Generator
    ) -> list[int]:
        """New switches, from the data's last year on, for a regime that began at `latest`.

        Once a regime is long enough, it ends in each period with this `chance`.
        """
        switches: list[int] = []
        earliest = max(self.steps, latest + self.shortest)
        while True:
            switch = earliest + int(rng.geometric(chance)) - 1
            if switch >= self.steps + horizon:
                return switches
            switches.append(switch)
            earliest = switch + self.shortest

    def _spare(self, switch_count: int) -> int:
        """The steps that are left once each regime has its fewest."""
        return max(self.steps - (switch_count + 1) * self.shortest, 0)


def _default_most(years: int) -> int:
    """The most switches within a span of so many years, unless the user says."""
    return int(np.clip(math.ceil(years / _YEARS_FOR_A_SWITCH), *_DEFAULT_LIMITS))


def _room(steps: int, shortest: int) -> int:
    """The most switches that so many steps can hold."""
    return max(steps // shortest - 1, 0)


def _checked(switches: Any) -> Switches:
    """None, a number of switches, or their years in order."""
    if switches is None:
        return None
    if isinstance(switches, Integral):
        check_count("switches", switches, least=0)
        if int(switches) > _MOST_SWITCHES:
            raise ValueError(
                f"switches={switches} is a number of switches. A year is [{switches}]."
            )
        return int(switches)
    is_list = isinstance(switches, Iterable) and not isinstance(switches, str)
    years: list[Any] = list(switches) if is_list else []
    if not (is_list and all(isinstance(year, Integral) for year in years)):
        raise ValueError(
            f"switches must be a number, or a list of years like [1966, 1991], not {switches!r}."
        )
    if len(set(years)) < len(years):
        raise ValueError(f"switches has a year twice: {switches!r}.")
    return tuple(sorted(map(int, years)))


def _choose(log_weights: np.ndarray, rng: np.random.Generator) -> int:
    """A position, with a probability in proportion to its weight."""
    sums = np.cumsum(np.exp(log_weights - log_weights.max()))
    return int(np.searchsorted(sums, rng.random() * sums[-1], side="right"))
