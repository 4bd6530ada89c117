"""Period life tables."""

import warnings

import numpy as np
import xarray as xr

from bayesmort.data.axes import AgeGroups
from bayesmort.data.mortality import MortalityData
from bayesmort.errors import ExtrapolationWarning
from bayesmort.lifetable import kannisto
from bayesmort.lifetable.intervals import death_probability, time_lived

RADIX = 100_000
GRADUATE_FROM = 80
FEW_DEATHS = 10
EARLY_END = 80


def death_probabilities(rates: np.ndarray, ages: AgeGroups, sex: str | None) -> np.ndarray:
    """q for rates whose first axis is age."""
    groups = zip(rates, ages.starts, ages.widths, strict=True)
    return np.stack([death_probability(*group, sex) for group in groups])


def life_expectancies(
    rates: np.ndarray, ages: AgeGroups, sex: str | None, slope: np.ndarray | None = None
) -> np.ndarray:
    """e at the start of each group, for rates whose first axis is age.

    If the last group is not open, Kannisto's law supplies the later ages, with `slope` or else
    the one that fits these rates.
    """
    remaining: np.ndarray | float = 0.0
    if not ages.is_open:
        slope = kannisto.closing_slope(rates, ages) if slope is None else slope
        remaining = life_expectancies(*kannisto.extension(rates, ages, slope), sex)[0]
    expectancy = np.empty(rates.shape)
    for at, width in reversed(list(enumerate(ages.widths))):
        q = death_probability(rates[at], ages.starts[at], width, sex)
        remaining = expectancy[at] = time_lived(rates[at], q, width) + (1 - q) * remaining
    return expectancy


def warn_of_early_end(ages: AgeGroups) -> None:
    """Warn where most of a life expectancy would come from extrapolation."""
    if ages.end < EARLY_END:
        warnings.warn(
            f"The data end at age {ages.end - 1:.0f}, so life expectancy leans heavily on an "
            "extrapolation by Kannisto's law, which is meant for old ages.",
            ExtrapolationWarning,
            stacklevel=3,
        )


def life_table(data: MortalityData) -> xr.Dataset:
    """The period life table of each year of the data.

    Returns
    -------
    xarray.Dataset
        `m`, `q`, `l`, `d`, `L`, `T` and `e` over (age, year), with l = 100,000 at the first age.
        `graduated` marks the old ages with so few deaths that `m` comes from Kannisto's law.
        A missing rate makes `e` NaN at that age and below, and `l` NaN above it.

    Examples
    --------
    >>> life_table(load_example("denmark", sex="female"))["e"].sel(age=0)
    """
    ages = data.age_groups
    warn_of_early_end(ages)
    m, graduated = _graduated_rates(data)
    q = death_probabilities(m, ages, data.sex)
    e = life_expectancies(m, ages, data.sex)
    l = RADIX * np.cumprod(np.vstack([np.ones_like(q[0]), 1 - q[:-1]]), axis=0)
    lived = np.stack([time_lived(*group) for group in zip(m, q, ages.widths, strict=True)])
    columns = {"m": m, "q": q, "l": l, "d": l * q, "L": l * lived, "T": l * e, "e": e}
    return xr.Dataset(
        {name: (("age", "year"), v) for name, v in (columns | {"graduated": graduated}).items()},
        coords={"age": data.ages, "year": data.years},
    )


def _graduated_rates(data: MortalityData) -> tuple[np.ndarray, np.ndarray]:
    """Rates in which Kannisto's law takes over from the first old age with few deaths.

    Raw rates there are often zero or undefined, and would leave the table without an end.
    """
    rates, deaths = data.rates.values, data.deaths.where(data.observed).values
    old = data.ages >= GRADUATE_FROM
    graduated = np.logical_or.accumulate(old[:, None] & ~(deaths >= FEW_DEATHS), axis=0)
    graduated &= (deaths[old] > 0).sum(axis=0) >= 2
    exposure, middles = data.exposure.values, data.age_groups.middles
    for year in np.flatnonzero(graduated.any(axis=0)):
        line = kannisto.graduate(deaths[old, year], exposure[old, year], middles[old])
        rates[graduated[:, year], year] = line[graduated[old, year]]
    return rates, graduated
