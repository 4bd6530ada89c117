"""Leaving years out of a fit."""

from dataclasses import replace

import numpy as np

from bayesmort.data.labels import listing
from bayesmort.data.mortality import MortalityData


def without_years(data: MortalityData, years: tuple[int, ...]) -> MortalityData:
    """With the deaths unknown in each period that holds one of the years, and notes that say so."""
    if not years:
        return data
    inside = [year for year in years if data.years[0] <= year < data.periods.end]
    left_out = np.isin(np.arange(len(data.years)), np.searchsorted(data.years, inside, "right") - 1)
    lists = {
        "Left out of the fit": np.array(data.periods.labels)[left_out].tolist(),
        "Excluded years that the data do not reach": [str(y) for y in years if y not in inside],
    }
    notes = [f"{text}: {listing(found)}." for text, found in lists.items() if found]
    return replace(data._without(left_out), notes=tuple(dict.fromkeys([*data.notes, *notes])))
