"""Random numbers that a seed repeats, and that no two data sets share.

Users give every population the same seed. If that gave them the same shocks, their forecasts would
move together, and an interval for the gap between two of them would be far too narrow.
"""

import hashlib

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.data.populations import Populations


def stream(
    seed: int | None, data: MortalityData | Populations, purpose: str
) -> np.random.Generator:
    """A generator of its own for each seed, data set and purpose. Without a seed it is new."""
    if seed is None:
        return np.random.default_rng()
    whose = data.labels if isinstance(data, Populations) else [data.sex or ""]
    labels = [purpose, *whose, *data.age_groups.labels, *data.periods.labels]
    digest = hashlib.sha256(" ".join(labels).encode())
    for cells in (data.deaths, data.exposure, data.rates):
        # In single precision, so that a sum that another machine rounds otherwise is the same.
        digest.update(np.nan_to_num(cells.values + 0.0, nan=-1).astype("<f4").tobytes())
    return np.random.default_rng([int.from_bytes(digest.digest()), int(seed)])
