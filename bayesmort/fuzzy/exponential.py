"""Fuzzy numbers with the exponential membership of Szymański and Rossa (2017)."""

import math
from typing import ClassVar

import numpy as np

from bayesmort.fuzzy.number import FuzzyNumber, Values

LEAST_GRADE = 1e-4  # the support is unbounded, so lower cuts are taken here, about 3 spreads out
MEAN_REACH = math.sqrt(math.pi) / 2


class Exponential(FuzzyNumber):
    """The membership is exp(-(distance / spread)²). As a density, that is a split normal."""

    shape: ClassVar = "exponential"
    # Two points with the mean and the variance of the reach.
    mean_rule: ClassVar = {
        math.exp(-((MEAN_REACH + side * math.sqrt(1 - MEAN_REACH**2)) ** 2)): 0.5
        for side in (-1, 1)
    }

    @staticmethod
    def grade(reach: Values) -> Values:
        return np.exp(-np.square(reach))

    @staticmethod
    def reach(alpha: float) -> float:
        return math.sqrt(-math.log(max(alpha, LEAST_GRADE)))
