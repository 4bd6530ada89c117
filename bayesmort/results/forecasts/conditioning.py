"""A forecast's paths, drawn again so that life expectancy meets stated conditions."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.errors import FewPathsWarning
from bayesmort.maths.tilting import effective_count, resampled_positions, tilted_weights
from bayesmort.results.quantity import FuzzySample
from bayesmort.support.arguments import whole_years

FEW_PATHS = 200  # then a 5% quantile rests on ten
NARROW = 0.1  # the deviation of a condition that states none, as a share of the forecast's own
# Of the forecast's seed. `Branch` and the noise of counting take the others.
_RESAMPLING_STREAM = 4


class Condition(NamedTuple):
    """Life expectancy in one year. Its deviation is None if the user stated none."""

    year: int
    mean: float
    deviation: float | None


class Resampling(NamedTuple):
    """The positions of the paths that meet some conditions, with a note and any warning."""

    positions: np.ndarray
    note: str
    warning: str | None

    @property
    def digest(self) -> str:
        """A short text that is the same just when the same paths are chosen, in the same order."""
        return hashlib.sha256(self.positions.astype(np.int64).tobytes()).hexdigest()[:16]

    def applied_to(self, sample: FuzzySample) -> FuzzySample:
        """Those paths of a sample. Its other futures would not meet the conditions, so they go."""
        take = partial(xr.DataArray.isel, indexers={"draw": self.positions})
        taken = sample.transformed(take, sample.name, sample.scale).with_notes(self.note)
        return replace(taken.with_warning(self.warning), branches=None, resampling=self.digest)


def checked_conditions(given: Any) -> list[Condition]:
    """A user's `life_expectancy={year: (mean, deviation)}`, in the order of the years."""
    if not isinstance(given, Mapping) or not given:
        raise ValueError(
            "life_expectancy must give a mean and a deviation by year, like {2050: (85, 0.5)}, "
            f"not {given!r}."
        )
    conditions = []
    for year in whole_years(list(given), "The keys of life_expectancy must be years"):
        stated = given[year]
        is_pair = isinstance(stated, tuple | list) and len(stated) == 2
        numbers = stated if is_pair else [stated]
        if not all(map(_is_positive_number, numbers)):
            raise ValueError(
                f"Life expectancy in {year} must be a positive number, or a pair of a mean and a "
                f"positive deviation like (85, 0.5), not {stated!r}."
            )
        conditions.append(Condition(year, float(numbers[0]), float(stated[1]) if is_pair else None))
    return conditions


def resampling(expectancy: xr.DataArray, conditions: list[Condition], seed: int) -> Resampling:
    """Choose among the paths, whose `expectancy` at one age is over (condition's year, draw)."""
    values = expectancy.values
    narrow_deviations = NARROW * values.std(axis=1)
    means = np.array([condition.mean for condition in conditions])
    deviations = np.array(
        [
            condition.deviation or narrow
            for condition, narrow in zip(conditions, narrow_deviations, strict=True)
        ]
    )
    targets = ", and ".join(
        f"{condition.mean:g} in {condition.year}, with a deviation of {deviation:.2g}"
        for condition, deviation in zip(conditions, deviations, strict=True)
    )
    stated = f"life expectancy at age {expectancy['age'].item()} is {targets}"

    weights = None
    if (narrow_deviations > 0).all():
        weights = tilted_weights((values - means[:, None]) / deviations[:, None])
    if weights is None:
        raise ValueError(
            f"No choice of this forecast's paths makes it so that {stated}. {_ranges(expectancy)} "
            "To move the whole forecast, use long_run or a stress."
        )
    path_count = effective_count(weights)
    support = f"{path_count:,.0f} of the {len(weights):,} paths"
    warning = None
    if path_count < FEW_PATHS:
        warning = f"In effect only {support} support the condition, so the intervals are rough."
        advice = "Give a wider deviation, fit with more draws, or use long_run or a stress."
        warnings.warn(f"{warning} {_ranges(expectancy)} {advice}", FewPathsWarning, stacklevel=3)
    rng = np.random.default_rng([seed, _RESAMPLING_STREAM])
    positions = resampled_positions(weights, values[-1], rng)
    return Resampling(positions, f"Condition: {stated}. It rests in effect on {support}.", warning)


def _is_positive_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf


def _ranges(expectancy: xr.DataArray) -> str:
    """Where the paths lie without any condition."""
    by_year = [
        f"{paths.mean():.1f} in {year}, with a deviation of {paths.std():.2g}"
        for year, paths in zip(expectancy["year"].values, expectancy.values, strict=True)
    ]
    return f"Without the condition it is {', and '.join(by_year)}."
