"""Several populations added up into one."""

from collections.abc import Sequence

import numpy as np

from bayesmort.data.measurements import Measurements
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError


def in_shared_cells(members: Sequence[MortalityData], purpose: str) -> list[MortalityData]:
    """Each member at the ages and in the years that all have. `purpose` starts any error."""
    ages = max(data.ages[0] for data in members), min(data.ages[-1] for data in members)
    years = max(data.years[0] for data in members), min(data.years[-1] for data in members)
    for kind, (first, last) in {"ages": ages, "years": years}.items():
        if first > last:
            raise DataError(f"{purpose} needs some {kind} that all the populations have.")
    for data in members:
        if not data.has_counts:
            raise DataError(f"{purpose} needs exposures, and {data.title} has rates alone.")
    return [data.select(ages, years) for data in members]


def summed(
    members: Sequence[MortalityData], name: str, exposures: Sequence[np.ndarray] | None = None
) -> MortalityData:
    """Members of the same cells as one. A sum over a missing cell is missing.

    Any `exposures` take the place of the members' own.
    """
    if exposures is None:
        exposures = [data.exposure.values for data in members]
    deaths = np.sum([data.deaths.values for data in members], axis=0)
    sexes = {data.sex for data in members}
    sex = sexes.pop() if len(sexes) == 1 else None if None in sexes else "total"
    first = members[0]
    cells = Measurements(deaths, np.sum(exposures, axis=0))
    return MortalityData(cells, first.age_groups, first.periods, name, sex)
