"""Members that look like the total of the others, which a joint fit would count twice."""

from collections import defaultdict

import numpy as np

from bayesmort.data.populations import Populations, members_of
from bayesmort.data.reading.vocabulary import is_total

# The share of its deaths by which a total may differ from the sum, cell by cell. Published totals
# are rounded, and chance alone parts two real populations by more.
_TOLERANCE = 0.005


def doubts_about_totals(populations: Populations) -> dict[int, str]:
    """By a member's position, a sentence to warn with.

    Under two keys, a member is compared with those that share one: an area's men with other men.
    """
    keys = members_of(populations).keys
    deaths = populations.deaths.values
    has_counts = np.array([data.has_counts for data in populations.values()])
    doubts = {}
    for part in range(len(populations.by)):
        peer_groups = defaultdict(list)
        for position, key in enumerate(keys):
            peer_groups[key[:part] + key[part + 1 :]].append(position)
        for peers in peer_groups.values():
            is_the_sum = _are_sums(deaths[peers]) & has_counts[peers].all()
            for position, is_a_sum in zip(peers, is_the_sum, strict=True):
                label = keys[position][part]
                if is_a_sum:
                    doubts[position] = _doubt(label, "its deaths are the sum of theirs")
                elif is_total(label) and len(peers) > 1:
                    doubts[position] = _doubt(label, "its name says so")
    return doubts


def _are_sums(deaths: np.ndarray) -> np.ndarray:
    """For each member, whether it has the deaths of two or more others, in the cells of all."""
    shared_cells = deaths[:, ~np.isnan(deaths).any(axis=0)]
    of_the_others = shared_cells.sum(axis=0) - shared_cells
    discrepancy = np.abs(shared_cells - of_the_others).sum(axis=1)
    return (discrepancy < _TOLERANCE * shared_cells.sum(axis=1)) & (len(deaths) > 2)


def _doubt(label: str, reason: str) -> str:
    return (
        f"{label!r} looks like the total of the other populations, as {reason}. A joint fit would "
        f"count those deaths twice. Leave it out with drop={[label]!r}."
    )
