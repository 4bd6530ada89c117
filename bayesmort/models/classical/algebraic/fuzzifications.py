"""The papers' ways to give each observed log rate a left and a right spread."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesmort.data.log_rates import raw_log_rates
from bayesmort.maths.fuzzy.fuzzification import (
    histogram_spreads,
    linear_spread,
    regression_residuals,
)
from bayesmort.models.classical.algebraic.table import Table
from bayesmort.models.switching.candidates import positions_of
from bayesmort.models.switching.jl import MIN_STEPS, jl_test

_SHORTEST_REGIME = 3  # a line through fewer years leaves no residual
_SIGNIFICANCE = 0.05
_PERMUTATIONS = 499


class Spreads(NamedTuple):
    """The log rates' spreads over the table's (age, year), its missing cells included."""

    left: np.ndarray
    right: np.ndarray
    notes: tuple[str, ...] = ()


class _Switches(NamedTuple):
    """The switching years of each of the table's ages, and notes on how they were chosen."""

    by_age: list[tuple[int, ...]]
    notes: tuple[str, ...] = ()


def on_time(table: Table) -> Spreads:
    """Koissi and Shapiro's: the narrowest band s₀ + s₁ t about each age's line."""
    spread = np.array([_band(series, table.time) for series in table.log_rates])
    return Spreads(spread, spread)


def on_index(table: Table) -> Spreads:
    """Demirel and Basak's: the same with Lee-Carter's k in place of t, and the band s₀ + s₁ |k|."""
    k = table.centres("sums")["k"]
    spread = np.array([_band(series, k) for series in table.log_rates])
    return Spreads(spread, spread)


def between_switches(table: Table, switches: tuple[int, ...] | None = None) -> Spreads:
    """The book's: `on_time` in each regime. By default an age has its own JL year, or none."""
    if switches is None:
        switches_by_age, notes = _tested_switches(table)
    else:
        positions_of(switches, table.data)  # which refuses a year in which no regime can end
        switches_by_age, notes = _Switches([switches] * len(table.ages))

    spread = np.empty(table.log_rates.shape)
    ages_passed_over = 0
    for age_index, series in enumerate(table.log_rates):
        switching_years = switches_by_age[age_index]
        cuts = _usable_cuts(series, table.years, switching_years)
        if len(cuts) < len(switching_years):
            ages_passed_over += 1
        for regime in np.split(np.arange(len(series)), cuts):
            spread[age_index, regime] = _band(series[regime], table.time[regime])

    if ages_passed_over:
        notes += (
            "Ages at which a switch is passed over, since a regime would have under "
            f"{_SHORTEST_REGIME} years of data: {ages_passed_over}.",
        )
    return Spreads(spread, spread, notes)


def from_frequencies(table: Table) -> Spreads:
    """The 2017 paper's: Nasibov and Peker's spreads of the residuals from each age's line."""
    residuals = [regression_residuals(series, table.time) for series in table.log_rates]
    left, right = np.transpose([histogram_spreads(by_year) for by_year in residuals])
    every_year = np.ones(table.log_rates.shape)
    return Spreads(left[:, None] * every_year, right[:, None] * every_year)


def from_programme(table: Table) -> Spreads:
    """The 2021 paper's: on each side of Lee-Carter's surface, the narrowest band s₀ + s₁ t."""
    residuals = table.residuals(table.centres("sums"))
    left = np.array([linear_spread(-by_year, table.time) for by_year in residuals])
    right = np.array([linear_spread(by_year, table.time) for by_year in residuals])
    return Spreads(left, right)


Fuzzification = Callable[[Table], Spreads]
# By the names that users give.
SYMMETRIC: dict[str, Fuzzification] = {
    "time": on_time,
    "svd": on_index,
    "switches": between_switches,
}
FUZZIFICATIONS = SYMMETRIC | {"nasibov-peker": from_frequencies, "linear-programme": from_programme}


def at_level(table: Table, fuzzify: Fuzzification, h: float) -> Spreads:
    """The narrowest bands in which every observation has a grade of at least h.

    That is (7) to (10) of Demirel and Basak (2015), whose constraints are (1 - h) spread ≥
    |residual|. They are homogeneous in the spreads, so the solution is that for h = 0 over 1 - h.
    """
    left, right, notes = fuzzify(table)
    return Spreads(left / (1 - h), right / (1 - h), notes)


def _band(series: np.ndarray, regressor: np.ndarray) -> np.ndarray:
    """The narrowest spreads s₀ + s₁ |regressor| that hold the series about its line."""
    return linear_spread(np.abs(regression_residuals(series, regressor)), np.abs(regressor))


def _usable_cuts(series: np.ndarray, years: np.ndarray, switches: tuple[int, ...]) -> list[int]:
    """The positions at which later regimes begin, less any that would leave too short a regime."""
    has_data = np.isfinite(series)
    cuts: list[int] = []
    for cut in np.searchsorted(years, switches, "right"):
        regime_start = cuts[-1] if cuts else 0
        years_before = has_data[regime_start:cut].sum()
        years_after = has_data[cut:].sum()
        if min(years_before, years_after) >= _SHORTEST_REGIME:
            cuts.append(cut)
    return cuts


def _tested_switches(table: Table) -> _Switches:
    """At each age, the JL test's year if it is significant."""
    log_rates, _ = raw_log_rates(table.data)
    most_steps = np.isfinite(np.diff(log_rates)).sum(axis=1).max()
    if most_steps < MIN_STEPS:
        note = "The years are too few for the JL test: there is one regime."
        return _Switches([()] * len(table.ages), (note,))

    tests = jl_test(table.data, permutations=_PERMUTATIONS, seed=0)[table.has_b]
    by_age: list[tuple[int, ...]] = [
        (int(year),) if p_value <= _SIGNIFICANCE else ()
        for year, p_value in zip(tests["year"], tests["p_value"], strict=True)
    ]
    switch_count = sum(map(len, by_age))
    note = f"Ages with a switching year by the JL test, at {_SIGNIFICANCE:.0%}: {switch_count}."
    return _Switches(by_age, (note,))
