"""What the estimators of a + b k share: its least-squares factors, and how its gaps are filled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.models.classical.base import ClassicalModel
from bayesmort.models.classical.estimator import listing_note
from bayesmort.models.terms.arima import checked_order
from bayesmort.models.usable import MIN_YEARS

METHODS = ("svd", "sums")
_MOST_ROUNDS = 200


@dataclass(frozen=True, kw_only=True)
class BilinearModel(ClassicalModel):
    """A classical model with the centre a + b k, whose k is an ARIMA process."""

    arima: tuple[int, int, int] = (0, 1, 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "arima", checked_order(self.arima))


class Estimable(NamedTuple):
    """Which of the data's ages have a b of their own and which years a k, and notes on the rest."""

    has_b: np.ndarray
    has_k: np.ndarray
    notes: tuple[str, ...]


class Factors(NamedTuple):
    """Those of the product b k, by age and by year."""

    b: np.ndarray
    k: np.ndarray


def estimable(data: MortalityData) -> Estimable:
    """Find the ages and the years that have enough data.

    An age observed in few years would take a wild b, so it borrows its neighbours'.
    """
    years_observed = data.observed.sum("year").values
    has_b = years_observed >= min(MIN_YEARS, years_observed.max())
    has_k = years_with_data(data)
    notes = listing_note(
        "Ages with too few years, which take b from their neighbours", data.ages[~has_b]
    )
    return Estimable(has_b, has_k, notes + notes_on_missing_years(data))


def notes_on_missing_years(data: MortalityData) -> tuple[str, ...]:
    """Those that `through_gaps` fills in."""
    missing = data.years[~years_with_data(data)]
    return listing_note("Years without data, where k follows a straight line", missing)


def years_with_data(data: MortalityData) -> np.ndarray:
    """For each year, whether any age is observed in it."""
    return data.observed.any("age").values


def factors(log_rates: np.ndarray, method: str) -> Factors:
    """Fit b k, at any scale, to what each age's mean leaves of the log rates.

    With the method `svd`, k is the first singular vector, and with `sums` it is the sum over the
    ages. b is the regression on k. Missing cells take their fitted values until those settle.
    """
    is_missing = np.isnan(log_rates)
    completed = np.where(is_missing, np.nanmean(log_rates, axis=1, keepdims=True), log_rates)
    for _ in range(_MOST_ROUNDS):
        a = completed.mean(axis=1, keepdims=True)
        centred = completed - a
        if method == "svd":
            k = np.linalg.svd(centred, full_matrices=False).Vh[0]
        else:
            k = centred.sum(axis=0)
        if np.abs(centred).max() < 1e-12 or not k.any():  # there is no change to describe
            return Factors(b=np.ones(len(completed)), k=np.zeros_like(k))
        b = centred @ k / (k @ k)
        correction = np.where(is_missing, a + np.outer(b, k) - completed, 0)
        if np.abs(correction).max() < 1e-9:
            break
        completed = completed + correction
    return Factors(b, k)


def levels(data: MortalityData, log_rates: np.ndarray, b: np.ndarray, k: np.ndarray) -> np.ndarray:
    """`a`: each age's mean of what b k leaves. An age without data lies between its neighbours."""
    has_data = data.observed.any("year").values
    remainder = log_rates - np.outer(b, k)
    return np.interp(data.ages, data.ages[has_data], np.nanmean(remainder[has_data], axis=1))


def through_gaps(curve: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Extend a curve, like k, from the years that `is_known` marks to all years.

    It goes straight across gaps, and along its mean drift beyond the ends.
    """
    known_times = np.flatnonzero(is_known)
    times = np.arange(len(is_known))
    drift = (curve[-1] - curve[0]) / (known_times[-1] - known_times[0])
    return np.interp(times, known_times, curve - drift * known_times) + drift * times
