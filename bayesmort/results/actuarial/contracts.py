"""Expected present values of life annuities and insurances of 1, by backward recursion."""

import math
from dataclasses import dataclass

import numpy as np

from bayesmort.maths.fuzzy.number import LEFT
from bayesmort.results.actuarial.interest import LONGEST, YieldCurve
from bayesmort.results.lifetable.schedule import Schedule
from bayesmort.support.arguments import check_choice, check_count, check_flag

TIMINGS = ("due", "immediate")
MOST_FREQUENT = 365


@dataclass(frozen=True)
class Contract:
    """Cover for `term` years, or for life, after `deferral`. A year has `frequency` steps."""

    interest: YieldCurve
    term: int | None
    deferral: int
    frequency: int

    def __post_init__(self) -> None:
        if self.term is not None:
            _check_within("term", self.term, 1, LONGEST)
        _check_within("deferral", self.deferral, 0, LONGEST)
        _check_within("frequency", self.frequency, 1, MOST_FREQUENT)

    @property
    def reach(self) -> float:
        """The years over which survival matters."""
        return math.inf if self.term is None else self.deferral + self.term

    def _discount(self, step: int) -> float:
        """v: the value at the start of a step of 1 at its end."""
        return self.interest.discount(step / self.frequency, 1 / self.frequency)

    def _titled(self, kind: str) -> str:
        """Like `5-year deferred life annuity-due (12 a year) at 3%`."""
        words = []
        if self.deferral > 0:
            words.append(f"{self.deferral}-year deferred")
        words.append("life" if self.term is None else f"{self.term}-year")
        words.append(kind)
        if self.frequency > 1:
            words.append(f"({self.frequency} a year)")
        words.append(self.interest.words)
        return " ".join(words)

    def _survival(self, schedule: Schedule, age: int, step: int) -> np.ndarray:
        """The probability of living through one step, for those who begin it."""
        return schedule.survival(age + step / self.frequency, age + (step + 1) / self.frequency)

    def _changing_steps(self, schedule: Schedule, age: int) -> int:
        """The steps before the open group and the curve's last rate, after which all are alike."""
        years = max(schedule.ages.starts[-1] - age, math.ceil(self.interest.last_term))
        return years * self.frequency

    def _annuity_in_open_group(self, schedule: Schedule) -> np.ndarray:
        """The value of 1 at the start of every step in the open group: a geometric series."""
        rate = self.interest.last_rate
        force = schedule.m[-1] + math.log1p(rate)
        if (force <= 0).any():
            raise ValueError(
                f"At {100 * rate:g}% interest the value for life is infinite, since the "
                f"death rate at {schedule.ages.labels[-1]} falls to {schedule.m[-1].min():.3g}. "
                "Give a term, a higher rate of interest, or a closing law."
            )
        return -1 / np.expm1(-force / self.frequency)


@dataclass(frozen=True)
class Annuity(Contract):
    """1 a year in equal parts, at the start (due) or the end (immediate) of each step lived."""

    timing: str

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("timing", self.timing, TIMINGS)

    @property
    def name(self) -> str:
        """Its terms in words."""
        return self._titled(f"annuity-{self.timing}")

    @property
    def reach(self) -> float:
        """The years to the last payment, which if it is due comes a step before the term ends."""
        return super().reach - (1 / self.frequency if self.timing == "due" else 0)

    def value(self, schedule: Schedule, row: int) -> np.ndarray:
        """The value to those who start the group in this row."""
        return self.value_at_age(schedule, schedule.ages.starts[row])

    def value_at_age(self, schedule: Schedule, age: int) -> np.ndarray:
        """The value to those of this age, which may be inside a group. It falls in every rate.

        That is so at any interest. Going backwards, value = payment + v p value.
        """
        first_payment = self.deferral * self.frequency
        if self.timing == "immediate":
            first_payment += 1
        if self.term is None:
            last_step = max(self._changing_steps(schedule, age), first_payment)
            value = self._annuity_in_open_group(schedule)
        else:
            last_step = first_payment + self.term * self.frequency - 1
            value = np.ones(schedule.m.shape[1:])
        for step in reversed(range(last_step)):
            payment = 1 if step >= first_payment else 0
            value = payment + self._discount(step) * self._survival(schedule, age, step) * value
        return value / self.frequency


@dataclass(frozen=True)
class Insurance(Contract):
    """1 at the end of the step of death, and with `endowment` to those who outlive the term."""

    endowment: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("endowment", self.endowment)
        if self.endowment and self.term is None:
            raise ValueError("An endowment needs a term, at whose end it is paid.")

    @property
    def name(self) -> str:
        """Its terms in words."""
        return self._titled("endowment insurance" if self.endowment else "insurance")

    def bound(
        self, same_side: Schedule, opposite_side: Schedule, row: int, side: int
    ) -> np.ndarray:
        """The least (LEFT) or the greatest value, with each step's rate between two schedules.

        Going backwards, value = v (q benefit + p value). A death raises the value only where the
        benefit exceeds the reserve, which is not so during a deferral, and may not be at negative
        interest. But a step's value is linear in its survival and rises in the next step's value.
        So the more extreme end at each step gives the bound.
        """
        extreme = np.minimum if side == LEFT else np.maximum
        schedules = [same_side] if opposite_side is same_side else [same_side, opposite_side]
        age = same_side.ages.starts[row]
        first_covered = self.deferral * self.frequency
        if self.term is None:
            stop = max(self._changing_steps(same_side, age), first_covered)
            value = extreme.reduce([self._value_in_open_group(end, stop) for end in schedules])
        else:
            stop = first_covered + self.term * self.frequency
            value = 1.0 if self.endowment else 0.0
        for step in reversed(range(stop)):
            benefit = 1 if step >= first_covered else 0
            survivals = (self._survival(schedule, age, step) for schedule in schedules)
            value = self._discount(step) * extreme.reduce(
                [(1 - p) * benefit + p * value for p in survivals]
            )
        return value

    def _value_in_open_group(self, schedule: Schedule, step: int) -> np.ndarray:
        q = -np.expm1(-schedule.m[-1] / self.frequency)
        return self._discount(step) * q * self._annuity_in_open_group(schedule)


def _check_within(name: str, value: int, least: int, most: int) -> None:
    check_count(name, value, least)
    if value > most:
        raise ValueError(f"{name} must be at most {most}, not {value}.")
