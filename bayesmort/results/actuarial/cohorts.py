"""A cohort's way through a surface of rates: a year older in each calendar year."""

import math

import numpy as np

from bayesmort.data.axes import Periods
from bayesmort.errors import HorizonError
from bayesmort.results.lifetable.closing import Closing


def future_periods(past: Periods, horizon: int) -> Periods:
    """The `horizon` periods that follow the `past` ones."""
    *starts, end = past.following(horizon + 1).tolist()
    return Periods(tuple(starts), end, past.step)


def years_needed(closing: Closing, age: int, reach: float) -> int:
    """The calendar years whose rates are met within `reach` years of `age`.

    A group is always followed to its end. The ages after the kept ones all take the rates of one
    year: that in which the cohort enters an open group, or else that of its last kept age.
    """
    kept_group_ends = closing.whole.starts[1 : len(closing.kept) + 1]
    for end in kept_group_ends:
        if end > age and end >= age + reach:
            return end - age
    years_in_kept_groups = closing.whole.starts[len(closing.kept)] - age
    year_of_entry = 1 if closing.is_open_group else 0
    return max(years_in_kept_groups + year_of_entry, 1)


def check_horizon(periods: Periods, age: int, year: int, needed: int, *, fitted: bool) -> None:
    """Refuse a cohort that needs rates for more years than the periods hold."""
    last = year + needed - 1
    if last < periods.end:
        return
    cohort = f"The cohort aged {age} in {year} needs rates up to {last}"
    if fitted:
        raise ValueError(
            f"{cohort}, but the fitted years end in {periods.end - 1}. "
            "Choose an earlier year or an older age, or use a forecast."
        )
    horizon = math.ceil((last + 1 - periods.starts[0]) / periods.step)
    unit = "" if periods.step == 1 else f" (periods of {periods.step} years)"
    error = HorizonError(
        f"{cohort}, but the forecast ends in {periods.end - 1}. "
        f"It needs a horizon of {horizon}{unit}, not {len(periods)}."
    )
    error.horizon = horizon
    raise error


def columns_met(periods: Periods, year: int, needed: int) -> np.ndarray:
    """The position of the period that holds each of the `needed` years from `year`."""
    return np.searchsorted(periods.starts, year + np.arange(needed), side="right") - 1


def diagonal(
    surface: np.ndarray, closing: Closing, rows: range, age: int, columns: np.ndarray
) -> list[np.ndarray]:
    """The rate of each kept group in `rows`: its mean over the years that the cohort is in it.

    `surface` is over (age, year, draw), and `columns` are the cohort's `columns_met`. It sets
    out at `age`, in the first of the rows.
    """
    entered = np.maximum(np.array(closing.whole.starts) - age, 0)
    return [surface[row, columns[entered[row] : entered[row + 1]]].mean(axis=0) for row in rows]
