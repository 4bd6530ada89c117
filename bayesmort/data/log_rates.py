"""Log rates as the papers take them."""

import numpy as np

from bayesmort.data.mortality import MortalityData


def raw_log_rates(data: MortalityData) -> tuple[np.ndarray, tuple[str, ...]]:
    """Over (age, year), NaN where unobserved. A cell without deaths is given half of one."""
    empty = data.observed & (data.deaths == 0)
    rates = data.rates.where(data.observed).where(~empty, 0.5 / data.exposure.where(empty))
    note = (
        f"Cells without deaths, each given half a death to have a logarithm: {int(empty.sum()):,}."
    )
    return np.log(rates.values), (note,) if empty.any() else ()
