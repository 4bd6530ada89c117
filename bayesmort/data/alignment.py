"""One grid of ages and years that holds the cells of several populations."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import NamedTuple, TypeVar

from bayesmort.data.axes import AgeGroups, Periods
from bayesmort.data.labels import Span
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError

Axis = TypeVar("Axis", AgeGroups, Periods)


class Place(NamedTuple):
    """The rows and the columns that one population's cells take in a wider grid."""

    rows: slice
    columns: slice


def common_age_groups(members: Mapping[str, MortalityData]) -> AgeGroups:
    """The groups of which each member has a run. Members must group their shared ages alike."""
    spans = {
        name: frozenset(map(Span, data.age_groups.starts, data.age_groups.widths))
        for name, data in members.items()
    }
    advice = "Group them alike first, with each one's abridge, close_at or select."
    return _joined("age groups", spans, AgeGroups.from_spans, advice)


def common_periods(members: Mapping[str, MortalityData]) -> Periods:
    """The periods of which each member has a run, with any that lie between the members'."""
    (first_name, first), *others = members.items()
    for name, data in others:
        if data.periods.step != first.periods.step:
            raise DataError(
                f"The years of {first_name} and {name} cannot be aligned: they are in steps of "
                f"{first.periods.step} and {data.periods.step}."
            )
    spans = {
        name: frozenset(map(Span, data.periods.starts, data.periods.lengths.tolist()))
        for name, data in members.items()
    }
    advice = "Select the periods that are alike, with each one's select."
    return _joined("years", spans, Periods.from_spans, advice)


def place_of(data: MortalityData, age_groups: AgeGroups, periods: Periods) -> Place:
    """Where the data lie in a grid that holds them."""
    first_row = age_groups.starts.index(data.age_groups.starts[0])
    first_column = periods.starts.index(data.periods.starts[0])
    return Place(
        rows=slice(first_row, first_row + len(data.age_groups)),
        columns=slice(first_column, first_column + len(data.periods)),
    )


def _joined(
    kind: str,
    spans: Mapping[str, frozenset[Span]],
    axis_of: Callable[[frozenset[Span]], Axis],
    advice: str,
) -> Axis:
    """The axis of all the members' spans. If there is none, the error names two that clash."""
    try:
        return axis_of(frozenset().union(*spans.values()))
    except ValueError as cause:
        culprits = "the populations"
        reason = str(cause)
    for one, other in combinations(spans, 2):
        try:
            axis_of(spans[one] | spans[other])
        except ValueError as cause:
            if str(cause) == reason:
                culprits = f"{one} and {other}"
                break
    reason, _, _ = reason.partition(";")  # what follows is advice on a file
    raise DataError(f"The {kind} of {culprits} cannot be aligned: {reason}. {advice}")
