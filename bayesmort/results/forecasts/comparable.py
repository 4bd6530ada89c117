"""Whether observed data can be set beside a forecast."""

import numpy as np

from bayesmort.data.mortality import MortalityData
from bayesmort.errors import DataError


def check_comparable(
    purpose: str, data: MortalityData, fitted_data: MortalityData, years: np.ndarray
) -> None:
    """Refuse `data` that are grouped otherwise than the fitted ones, or lack all these years."""
    if not isinstance(data, MortalityData):
        raise TypeError(f"{purpose} takes MortalityData, not a {type(data).__name__}.")
    if data.age_groups != fitted_data.age_groups or data.periods.step != fitted_data.periods.step:
        raise DataError(
            f"{data.title} has other age groups or periods than the fit. Group them alike."
        )
    if not data.observed.values[:, np.isin(data.years, years)].any():
        raise DataError(
            f"{data.title} has no rates from {years[0]} to {years[-1]} to check the forecast "
            "against. Fit earlier years, and give the whole data here."
        )
