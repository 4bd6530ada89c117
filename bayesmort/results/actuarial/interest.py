"""Interest: one rate, or a yield curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from bayesmort.data.labels import listing

# One effective yearly rate, or spot rates by their terms in years.
Interest: TypeAlias = float | Mapping[Any, float] | Sequence[float] | pd.Series | pd.DataFrame
LONGEST = 200  # years of a term


@dataclass(frozen=True)
class YieldCurve:
    """Effective yearly spot `rates` at some `terms`. One rate for all terms has no terms.

    The forward rate is level between two terms. After the last, that term's spot rate holds.
    """

    terms: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def of(cls, interest: Interest) -> Self:
        """The curve that a user has given, in any of the forms that `Forecast.value` lists."""
        if isinstance(interest, pd.DataFrame):
            if not {"term", "rate"} <= set(interest):
                raise ValueError(
                    f"A yield curve needs the columns term and rate, not {listing(interest)}."
                )
            interest = interest.set_index("term")["rate"]
        if isinstance(interest, Mapping | pd.Series):
            pairs = list(interest.items())
        elif isinstance(interest, list | tuple | np.ndarray) and np.ndim(interest) == 1:
            pairs = list(enumerate(interest, start=1))
        else:
            return cls((), (_checked_rate(interest, "interest"),))
        if not pairs:
            raise ValueError("The yield curve is empty.")
        by_term = {
            _checked_term(term): _checked_rate(rate, f"The spot rate of term {term}")
            for term, rate in pairs
        }
        if len(by_term) < len(pairs):
            raise ValueError("The yield curve has more than one rate for some term.")
        terms = tuple(sorted(by_term))
        return cls(terms, tuple(by_term[term] for term in terms))

    @property
    def last_term(self) -> float:
        """The time from which the `last_rate` holds."""
        return max(self.terms, default=0)

    @property
    def last_rate(self) -> float:
        """That of the longest term."""
        return self.rates[-1]

    @property
    def words(self) -> str:
        """Like `at 3%`, or `on a yield curve from 2% to 3.5%`."""
        first, last = (f"{100 * rate:g}%" for rate in (self.rates[0], self.last_rate))
        return f"on a yield curve from {first} to {last}" if self.terms else f"at {last}"

    def discount(self, start: float, length: float) -> float:
        """The value at the time `start` of 1 that is paid `length` years later."""
        if start >= self.last_term:
            return (1 + self.last_rate) ** -length
        return float(np.exp(self._log_growth(start) - self._log_growth(start + length)))

    def _log_growth(self, time: float) -> float:
        """The logarithm of what 1 grows to by this time."""
        if time >= self.last_term:
            return time * np.log1p(self.last_rate)
        at_terms = np.multiply(self.terms, np.log1p(self.rates))
        return float(np.interp(time, [0, *self.terms], [0, *at_terms]))


def _checked_rate(rate: Any, name: str) -> float:
    if isinstance(rate, bool) or not isinstance(rate, Real) or not -1 < float(rate) < 1:
        raise ValueError(f"{name} must lie between -1 and 1, like 0.03 for 3%, not {rate!r}.")
    return float(rate)


def _checked_term(term: Any) -> float:
    if isinstance(term, bool) or not isinstance(term, Real) or not 0 < float(term) <= LONGEST:
        raise ValueError(
            f"A yield curve's terms must be years from now, above 0 and at most {LONGEST}, not "
            f"{term!r}. A Series needs them as its index."
        )
    return float(term)
