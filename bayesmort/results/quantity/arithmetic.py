"""Sums, differences, products and quotients of fuzzy samples, draw by draw.

Either operand may be a number or a labelled array. `matching.py` brings the two to the same cells
and draws, `operations.py` has the rules for their α-cuts, and `naming.py` names the result.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import xarray as xr

from bayesmort.results.quantity import naming
from bayesmort.results.quantity.grid import SelectableEnds, selected_cells
from bayesmort.results.quantity.matching import Matched, Operand, matched
from bayesmort.results.quantity.operations import (
    DIFFERENCE,
    PRODUCT,
    QUOTIENT,
    SUM,
    Operation,
    check_divisor,
)
from bayesmort.results.quantity.sample import Branches, FuzzySample, common_shape
from bayesmort.results.quantity.units import Scale


def added(one: Operand, other: Operand) -> FuzzySample:
    """`one + other`. Adding the number 0, with which `sum` starts, changes nothing."""
    for term, other_term in [(one, other), (other, one)]:
        if isinstance(term, FuzzySample) and isinstance(other_term, int) and other_term == 0:
            return term
    return _combined(SUM, one, other)


def subtracted(one: Operand, other: Operand) -> FuzzySample:
    """`one - other`."""
    return _combined(DIFFERENCE, one, other)


def multiplied(one: Operand, other: Operand) -> FuzzySample:
    """`one * other`."""
    return _combined(PRODUCT, one, other)


def divided(one: Operand, other: Operand) -> FuzzySample:
    """`one / other`. An α-cut is refused, once it is asked for, if the divisor's holds 0."""
    return _combined(QUOTIENT, one, other)


def negated(sample: FuzzySample) -> FuzzySample:
    """`-sample`, whose spreads change sides."""
    name = f"minus {naming.bracketed(sample.name)}"
    return sample.transformed(operator.neg, name, Scale(sample.scale.unit), rising=False)


@dataclass(frozen=True, eq=False)
class CombinedEnds(SelectableEnds):
    """The ends of the α-cuts of an operation on matched samples, at the labels of `cells`."""

    cells: xr.DataArray
    operation: Operation
    operands: tuple[FuzzySample, ...]

    def __call__(self, alpha: float, side: int) -> xr.DataArray:
        return _labelled(self.operation.end_of_cut(self.operands, alpha, side), self.cells)

    def selected(self, labels: Mapping[str, Any]) -> Self | None:
        cells = selected_cells(self.cells, labels)
        if cells is None:
            return None
        operands = tuple(
            operand.sel(**{dim: labels[dim] for dim in labels if dim in operand.centres.dims})
            for operand in self.operands
        )
        return replace(self, cells=cells, operands=operands)


@dataclass(frozen=True, eq=False)
class CombinedBranches:
    """The branches of an operation on matched samples, at the labels of `cells`."""

    cells: xr.DataArray
    operation: Operation
    operands: tuple[Branches, ...]

    def __call__(self, number: int) -> xr.DataArray:
        branches = (of_operand(number).variable for of_operand in self.operands)
        return _labelled(reduce(self.operation.of_numbers, branches), self.cells)


def _combined(operation: Operation, one: Operand, other: Operand) -> FuzzySample:
    pair = matched(one, other)
    first, second = pair.one, pair.other
    if operation == QUOTIENT:
        check_divisor(second)
    if not isinstance(one, FuzzySample):
        scale = naming.scale_with_constant(operation, second.scale, first)
    elif not isinstance(other, FuzzySample):
        scale = naming.scale_with_constant(operation, first.scale, second)
    else:
        scale = naming.scale_of_pair(operation, first.scale, second.scale)
    centres = operation.of_numbers(first.centres.variable, second.centres.variable)
    return FuzzySample(
        centres=_labelled(centres, pair.cells),
        ends=_ends(operation, pair),
        name=naming.name_of_result(operation, first.name, second.name),
        warning=_joined_warnings(first.warning or "", second.warning or ""),
        shape=common_shape([first, second]),
        scale=scale,
        branches=_branches(operation, pair),
        has_known_parameters=first.has_known_parameters and second.has_known_parameters,
        notes=tuple(dict.fromkeys([*first.notes, *second.notes, *pair.notes])),
        resampling=first.resampling,
        joint_paths=first.joint_paths,
    )


def _ends(operation: Operation, pair: Matched) -> CombinedEnds | None:
    """A sum's terms are kept in one row, since hundreds of nested sums would exhaust the stack."""
    if not pair.one.is_fuzzy and not pair.other.is_fuzzy:
        return None
    earlier = pair.one.ends
    if isinstance(earlier, CombinedEnds) and operation == earlier.operation == SUM:
        return CombinedEnds(pair.cells, SUM, (*earlier.operands, pair.other))
    return CombinedEnds(pair.cells, operation, (pair.one, pair.other))


def _branches(operation: Operation, pair: Matched) -> CombinedBranches | None:
    """As in `_ends`, a sum's terms are kept in one row."""
    earlier = pair.one.branches
    if earlier is None or pair.other.branches is None:
        return None
    if isinstance(earlier, CombinedBranches) and operation == earlier.operation == SUM:
        return CombinedBranches(pair.cells, SUM, (*earlier.operands, pair.other.branches))
    return CombinedBranches(pair.cells, operation, (earlier, pair.other.branches))


def _labelled(draws: xr.Variable, cells: xr.DataArray) -> xr.DataArray:
    dims = (*cells.dims, "draw")
    return xr.DataArray(draws.transpose(*dims).values, cells.coords, dims)


def _joined_warnings(warning: str, other_warning: str) -> str | None:
    """Both, unless one already says all that the other does."""
    if other_warning in warning:
        return warning or None
    return other_warning if warning in other_warning else f"{warning} {other_warning}"
