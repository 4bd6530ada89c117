"""From a central death rate to the probability of dying and the time lived in an age group."""

import math

import numpy as np

# Andreev and Kingkade's time lived by infants who die, as in HMD's Methods Protocol, version 6:
# two limits of m0, and (intercept, slope) below, between and above them.
_INFANT = {
    "male": ((0.02300, 0.08307), ((0.14929, -1.99545), (0.02832, 3.26021), (0.29915, 0.0))),
    "female": ((0.01724, 0.06891), ((0.14903, -2.05527), (0.04667, 3.88089), (0.31411, 0.0))),
}
_CHILDHOOD_ENDS = 15
_CHILD_FRACTION = 0.4  # of a wide group after infancy, lived by the children who die in it
_INFANT_SHARE = 0.8  # of the deaths in a wide group that starts at birth
_REED_MERRELL = 0.008


def infant_time_lived(rate: np.ndarray, sex: str | None) -> np.ndarray:
    """The part of a year lived by infants who die. Without a sex it is the mean of the two."""
    if sex not in _INFANT:
        return (infant_time_lived(rate, "male") + infant_time_lived(rate, "female")) / 2
    limits, lines = _INFANT[sex]
    intercept, slope = np.array(lines).T[:, np.searchsorted(limits, rate, side="right")]
    return intercept + slope * rate


def death_probability(rate: np.ndarray, start: int, width: float, sex: str | None) -> np.ndarray:
    """q for the ages from `start` to `start + width`. It lies in [0, 1] and rises with the rate.

    Single ages and childhood groups take q = n m / (1 + (n - a) m), where a is the time lived by
    those who die. That passes 1 in wide groups with high rates, so other groups take Reed and
    Merrell's q = 1 - exp(-n m - 0.008 n³ m²).
    """
    if width == math.inf:
        return np.where(np.isnan(rate), np.nan, 1.0)
    lived: np.ndarray | float
    if width == 1:
        lived = infant_time_lived(rate, sex) if start == 0 else 0.5
    elif start == 0 and width <= _CHILDHOOD_ENDS:
        later = 1 + _CHILD_FRACTION * (width - 1)
        infant = infant_time_lived(rate * width * _INFANT_SHARE, sex)
        lived = _INFANT_SHARE * infant + (1 - _INFANT_SHARE) * later
    elif start == 1 and start + width <= _CHILDHOOD_ENDS:
        lived = _CHILD_FRACTION * width
    else:
        return -np.expm1(-width * rate - _REED_MERRELL * width**3 * rate**2)
    return np.minimum(width * rate / (1 + (width - lived) * rate), 1.0)


def time_lived(rate: np.ndarray, probability: np.ndarray, width: float) -> np.ndarray:
    """Years lived in a group by each person who enters it: L / l = q / m."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(rate == 0, width, probability / rate)
