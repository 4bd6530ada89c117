"""A stated long-run improvement, by age and with its uncertainty."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data.labels import OLDEST_AGE
from bayesmort.maths.shared_past import past

_LARGEST = 0.2  # a greater yearly change is surely a percentage
_LARGEST_DEVIATION = 0.1


class LongRun(NamedTuple):
    """By age, the `mean` and the `deviation` of the share by which rates fall in a year."""

    mean: np.ndarray
    deviation: np.ndarray

    def log_slopes(self, draw_count: int, rng: np.random.Generator) -> np.ndarray:
        """Over (age, draw): the yearly change in the log rate.

        A path is off by the same number of deviations at all ages. That is a doubt about a
        parameter, so it is drawn with the past.
        """
        scores = past(rng).standard_normal(draw_count) if self.deviation.any() else np.zeros(1)
        return np.log1p(-self.mean[:, None] - self.deviation[:, None] * scores)

    @property
    def note(self) -> str:
        """The assumption in a sentence."""
        doubt = f", with a deviation of {_in_words(self.deviation)}" if self.deviation.any() else ""
        return f"Long run: the rates' yearly fall tends to {_in_words(self.mean)}{doubt}."

    @property
    def argument(self) -> Any:
        """Plain values that state it again."""
        mean, deviation = (
            values.tolist() if np.ptp(values) else float(values[0]) for values in self
        )
        return (mean, deviation) if self.deviation.any() else mean


def checked_long_run(given: Any, ages: np.ndarray) -> LongRun:
    """A user's `long_run`, as `AdaptiveFit.forecast` explains it, at these ages."""
    is_pair = isinstance(given, tuple) and len(given) == 2
    if is_pair and len(ages) == 2 and all(map(np.isscalar, given)):
        raise ValueError(
            "With two ages, long_run=(x, y) could be by age, or a mean and a deviation. Write "
            "[x, y] for the first, or ([x, x], y) for the second."
        )
    stated_mean, stated_deviation = given if is_pair else (given, 0.0)
    mean = _by_age("long_run", stated_mean, ages)
    deviation = _by_age("The deviation of long_run", stated_deviation, ages)
    if (deviation < 0).any() or (deviation > _LARGEST_DEVIATION).any():
        raise ValueError(f"The deviation of long_run must lie from 0 to {_LARGEST_DEVIATION}.")
    return LongRun(mean, deviation)


def _by_age(name: str, given: Any, ages: np.ndarray) -> np.ndarray:
    """One number or one for each age. Values at labelled ages are joined by straight lines."""
    if isinstance(given, xr.DataArray) and set(given.indexes) == {"age"} and given.ndim == 1:
        given = given.to_series()
    if not isinstance(given, Mapping | pd.Series):
        shares = _shares(name, given)
        if (isinstance(given, xr.DataArray) and given.ndim) or shares.shape not in ((), ages.shape):
            raise ValueError(
                f"{name} must be one number, a list of {len(ages)} (one for each age), or a dict "
                "by age like {0: 0.02, 85: 0.015, 110: 0}."
            )
        return np.broadcast_to(shares, ages.shape)

    by_age = pd.Series(given)
    labels = by_age.index
    may_be_positions = isinstance(given, pd.Series) and labels.equals(pd.RangeIndex(len(labels)))
    if may_be_positions and labels.name != "age" and not np.array_equal(labels, ages):
        raise ValueError(
            f"The index of {name} may be positions or ages. Name it age, or use a list."
        )
    are_ages = labels.dtype.kind in "iuf" and ((labels >= 0) & (labels <= OLDEST_AGE)).all()
    if not are_ages or labels.has_duplicates or labels.empty:
        raise ValueError(f"The labels of {name} must be distinct ages, not {labels.tolist()}.")
    by_age = by_age.sort_index()
    return np.interp(ages, by_age.index, _shares(name, by_age.tolist()))


def _shares(name: str, given: Any) -> np.ndarray:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or not (np.abs(values) <= _LARGEST).all():
        raise ValueError(
            f"{name} must lie from {-_LARGEST} to {_LARGEST}, like 0.015 for a fall of 1.5% a "
            f"year, not {given!r}."
        )
    return values.astype(float)


def _in_words(shares: np.ndarray) -> str:
    least, most = (f"{100 * share:.3g}%" for share in (shares.min(), shares.max()))
    return least if least == most else f"between {least} and {most}, by age"
