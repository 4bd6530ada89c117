"""The descent of an objective over curves by age and by year, under Σk = 0."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from bayesmort.models.classical.algebraic.table import Curves, Table

Objective = Callable[[Curves], tuple[float, Curves]]  # the value and the gradient
MOST_STEPS = 10_000


class Solution(NamedTuple):
    curves: Curves
    value: float
    settled: bool = True


def descend(
    objective: Objective, start: Curves, table: Table, *, signed: bool, steps: int = MOST_STEPS
) -> Solution:
    """By L-BFGS-B. Spreads stay at or above 0 unless they are `signed`.

    Each curve is counted in units that move a + b k alike, without which the descent crawls.
    """
    sizes, centring = [len(each) for each in start.values()], table.centring
    effect = {"a": np.ones_like(start["k"]), "b": start["k"], "k": start["b"]}
    scale = np.repeat([np.linalg.norm(effect[name[0]]) or 1 for name in start], sizes)
    lowest = np.repeat([-np.inf if signed or "_" not in name else 0 for name in start], sizes)

    def curves_of(free: np.ndarray) -> Curves:
        curves = dict(zip(start, np.split(free / scale, np.cumsum(sizes)[:-1]), strict=True))
        return curves | {"k": curves["k"] - centring @ curves["k"]}

    def value_and_gradient(free: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = objective(curves_of(free))
        slopes["k"] = slopes["k"] - centring * slopes["k"].sum()
        return value, np.concatenate([slopes[name] for name in start]) / scale

    found = minimize(
        value_and_gradient,
        np.concatenate(list(start.values())) * scale,
        method="L-BFGS-B",
        jac=True,
        bounds=Bounds(lowest, np.inf),
        options={"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-13, "gtol": 1e-8},
    )
    return Solution(curves_of(found.x), found.fun, settled=found.status != 1)
