"""How two sets of data differ, in words."""

from typing import Any

import numpy as np

from bayesmort.data.labels import listing
from bayesmort.data.measurements import real_values
from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations


def difference(one: MortalityData | Populations, other: MortalityData | Populations) -> str | None:
    """The first thing that differs, or None if the data are equal. Members may be in any order."""
    if isinstance(one, Populations) or isinstance(other, Populations):
        return _difference_of_members(one, other)
    if one.age_groups.labels != other.age_groups.labels:
        return _label_difference("ages", one.age_groups.labels, other.age_groups.labels)
    if one.periods.labels != other.periods.labels:
        return _label_difference("years", one.periods.labels, other.periods.labels)
    if one.sex != other.sex:
        return f"their sexes are {one.sex or 'unstated'} and {other.sex or 'unstated'}"
    if one.has_counts != other.has_counts:
        return "one has deaths and exposures, and the other rates alone"
    return _cell_difference(one, other)


def difference_in_names(one: object, other: object) -> str | None:
    """How the members' names differ, or that only one of the two has members."""
    if not (isinstance(one, Populations) and isinstance(other, Populations)):
        return "only one is of several populations, so give the other's fits in a dict by name"
    unshared = sorted(set(one.labels) ^ set(other.labels))
    return f"only one has the populations {listing(map(repr, unshared))}" if unshared else None


def _difference_of_members(one: Any, other: Any) -> str | None:
    in_names = difference_in_names(one, other)
    if in_names:
        return in_names
    by_member = {label: difference(one[label], other[label]) for label in one.labels}
    return next((f"in {label!r}, {how}" for label, how in by_member.items() if how), None)


def _label_difference(kind: str, one: list[str], other: list[str]) -> str:
    """The two spans, or if those are the same, the first two labels that are not."""
    first, second = (f"{labels[0]} to {labels[-1]} ({len(labels)})" for labels in (one, other))
    if first == second:
        first, second = next(pair for pair in zip(one, other, strict=True) if pair[0] != pair[1])
    return f"their {kind} are {first} and {second}"


def _cell_difference(one: MortalityData, other: MortalityData) -> str | None:
    other_values = real_values(other)
    for measure, first in real_values(one).items():
        second = other_values[measure]
        are_both_missing = np.isnan(first) & np.isnan(second)
        unequal_cells = np.argwhere((first != second) & ~are_both_missing)
        if len(unequal_cells):
            row, column = unequal_cells[0]
            return (
                f"at age {one.age_groups.labels[row]} in {one.periods.labels[column]} their "
                f"{measure} are {first[row, column]:.12g} and {second[row, column]:.12g} "
                f"(cells that differ: {len(unequal_cells):,})"
            )
    return None
