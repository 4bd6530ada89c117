"""Data with further years, in which nothing is known."""

import numpy as np

from bayesmort.data.axes import Periods
from bayesmort.data.measurements import Measurements, real_values
from bayesmort.data.mortality import MortalityData, history_of


def padded(data: MortalityData, periods: Periods) -> MortalityData:
    """The data up to the last of these periods, which hold the data's own."""
    longer = periods.take(periods.starts.index(data.years[0]), len(periods))
    missing_count = len(longer) - len(data.periods)
    if not missing_count:
        return data
    arrays = [
        np.pad(values, [(0, 0), (0, missing_count)], constant_values=np.nan)
        for values in real_values(data).values()
    ]
    cells = Measurements(*arrays) if data.has_counts else Measurements.of_rates(*arrays)
    history = history_of(data)
    return MortalityData(cells, data.age_groups, longer, data.name, data.sex, data.notes, history)
