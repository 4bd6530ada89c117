"""Interval arithmetic: the ends of a sum, a difference, a product or a quotient of α-cuts.

Each end is the least or the greatest value that the operation takes while its operands range over
their cuts, independently of each other. The operands' cells and draws are already matched.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmort.maths.fuzzy.number import LEFT, RIGHT
from bayesmort.results.quantity.sample import FuzzySample


class UnboundedCutError(ValueError):
    """A divisor can be 0, so the quotient has no bounds."""


class Operation(NamedTuple):
    """One of the four operations.

    Attributes
    ----------
    symbol
        Like `+`.
    of_numbers
        The operation on two crisp arrays.
    end_of_cut
        Takes the operands, α and a side, and gives that end of the result's α-cut.
    """

    symbol: str
    of_numbers: Callable[[Any, Any], Any]
    end_of_cut: Callable[[Sequence[FuzzySample], float, int], xr.Variable]


def check_divisor(divisor: FuzzySample) -> None:
    """Refuse a divisor of which any centre is 0."""
    is_zero = divisor.centres == 0
    if is_zero.any():
        raise UnboundedCutError(f"The divisor, {divisor.name}, is 0{_first_place(is_zero)}.")


def _end_of_sum(terms: Sequence[FuzzySample], alpha: float, side: int) -> xr.Variable:
    return reduce(operator.add, (term.end(alpha, side).variable for term in terms))


def _end_of_difference(operands: Sequence[FuzzySample], alpha: float, side: int) -> xr.Variable:
    one, other = operands
    return one.end(alpha, side).variable - other.end(alpha, 1 - side).variable


def _end_of_product(operands: Sequence[FuzzySample], alpha: float, side: int) -> xr.Variable:
    cut, other_cut = (_cut(operand, alpha) for operand in operands)
    return _extreme(operator.mul, cut, other_cut, side)


def _end_of_quotient(operands: Sequence[FuzzySample], alpha: float, side: int) -> xr.Variable:
    dividend, divisor = operands
    divisor_cut = _cut(divisor, alpha)
    holds_zero = (divisor_cut[0] <= 0) & (divisor_cut[-1] >= 0)
    if holds_zero.any():
        raise UnboundedCutError(
            f"The quotient has no bounds at α = {alpha:.3g}, since that cut of the divisor, "
            f"{divisor.name}, holds 0{_first_place(holds_zero)}. Select other cells, or take the "
            "centres alone, as in .alpha_cut(1, level=0.9)."
        )
    return _extreme(operator.truediv, _cut(dividend, alpha), divisor_cut, side)


def _cut(sample: FuzzySample, alpha: float) -> list[xr.DataArray]:
    """The left and the right end, or only the centres of a crisp sample."""
    if not sample.is_fuzzy:
        return [sample.centres]
    return [sample.end(alpha, side) for side in (LEFT, RIGHT)]


def _extreme(
    of_numbers: Callable[[Any, Any], Any],
    cut: Sequence[xr.DataArray],
    other_cut: Sequence[xr.DataArray],
    side: int,
) -> xr.Variable:
    """The least or the greatest value. Whatever the signs, it lies at an end of each cut."""
    corners = (of_numbers(end.variable, other.variable) for end in cut for other in other_cut)
    return reduce(np.minimum if side == LEFT else np.maximum, corners)


def _first_place(is_faulty: xr.DataArray) -> str:
    """Like ` at age 65, year 2015`, or nothing if the cells have no labels."""
    position = np.unravel_index(is_faulty.values.argmax(), is_faulty.shape)
    coords = is_faulty[position].coords
    labels = [f"{name} {label.item()}" for name, label in coords.items() if name != "draw"]
    return f" at {', '.join(labels)}" if labels else ""


SUM = Operation("+", operator.add, _end_of_sum)
DIFFERENCE = Operation("-", operator.sub, _end_of_difference)
PRODUCT = Operation("*", operator.mul, _end_of_product)
QUOTIENT = Operation("/", operator.truediv, _end_of_quotient)
