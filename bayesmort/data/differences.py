"""How two sets of data differ, in words."""

import numpy as np

from bayesmort.data.mortality import MortalityData


def difference(one: MortalityData, other: MortalityData) -> str | None:
    """The first thing that differs, or None if the data are equal."""
    axes = {
        "ages": (one.age_groups.labels, other.age_groups.labels),
        "years": (one.periods.labels, other.periods.labels),
    }
    for kind, pair in axes.items():
        if list(pair[0]) != list(pair[1]):
            first, second = (f"{labels[0]} to {labels[-1]} ({len(labels)})" for labels in pair)
            if first == second:
                first, second = next((a, b) for a, b in zip(*pair, strict=True) if a != b)
            return f"their {kind} are {first} and {second}"
    if one.sex != other.sex:
        return f"their sexes are {one.sex or 'unstated'} and {other.sex or 'unstated'}"
    if one.has_counts != other.has_counts:
        return "one has deaths and exposures, and the other rates alone"
    for (kind, ours), theirs in zip(one._given().items(), other._given().values(), strict=True):
        unequal = np.argwhere((ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs)))
        if len(unequal):
            age, year = unequal[0]
            return (
                f"at age {one.age_groups.labels[age]} in {one.periods.labels[year]} their {kind} "
                f"are {ours[age, year]:.12g} and {theirs[age, year]:.12g} "
                f"(cells that differ: {len(unequal):,})"
            )
    return None
