"""Uncertain rates, with all that a life table of them needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesmort.data.axes import Periods
from bayesmort.data.mortality import MortalityData
from bayesmort.results.actuarial.cohorts import future_periods
from bayesmort.results.lifetable.closing import Closing
from bayesmort.results.lifetable.rules import Rules
from bayesmort.results.quantity import FuzzySample


@dataclass(frozen=True, eq=False)
class Basis:
    """The mortality basis of a calculation.

    Attributes
    ----------
    rates
        Over (age, year, draw), in the years of `data` or in those that follow.
    exposure
        Gives person-years over (age, year), which weigh the ages when a law is fitted.
    stress
        Over (age, year): the factors by which the user has multiplied the rates, or None. A stress
        of some ages would bend a closing law, so that is fitted without it.
    """

    rates: FuzzySample
    data: MortalityData
    rules: Rules
    exposure: Callable[[], np.ndarray]
    stress: np.ndarray | None = None

    @property
    def is_fitted(self) -> bool:
        """Whether the years are the data's own, so that no horizon can lengthen them."""
        return bool(self.rates.centres["year"][0] == self.data.years[0])

    @cached_property
    def periods(self) -> Periods:
        """The periods of the rates."""
        if self.is_fitted:
            return self.data.periods
        return future_periods(self.data.periods, self.rates.centres.sizes["year"])

    @cached_property
    def closing(self) -> Closing:
        """How the table goes on after the data's last age."""
        return Closing(self.data.age_groups, self.rules)

    def unstressed(self, rates: np.ndarray, columns: Any) -> np.ndarray:
        """The rates of the years at these positions, without any stress."""
        return rates if self.stress is None else rates / self.stress[:, columns, None]

    def tail(self, rates: np.ndarray, curves: np.ndarray, columns: Any) -> np.ndarray:
        """The rates that close those of the years at these positions, on the closing's `curves`.

        Each age has the stress of the data's group that holds it, or else that of their last.
        """
        tail = self.closing.rates(self.unstressed(rates, columns), curves)
        if self.stress is None:
            return tail
        tail_ages = self.closing.whole.starts[len(self.closing.kept) :]
        rows = np.searchsorted(self.data.ages, tail_ages, side="right") - 1
        return tail * self.stress[rows][:, columns, None]
