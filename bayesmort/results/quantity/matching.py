"""The two operands of some arithmetic, brought to the same cells and the same draws."""

from collections.abc import Hashable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.results.quantity.populations import without_absent_labels
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import CELL_DIMS, POPULATION

Constant: TypeAlias = float | xr.DataArray  # the same in every draw
Operand: TypeAlias = FuzzySample | Constant


class Matched(NamedTuple):
    """Two samples with as many draws, and with the same labels along any dimension of both.

    `cells` has the labels of their result, and `notes` say what was left out of either.
    """

    one: FuzzySample
    other: FuzzySample
    cells: xr.DataArray
    notes: tuple[str, ...]


def matched(one: Operand, other: Operand) -> Matched:
    """The operands as samples that can be combined draw by draw. One of them may be a constant."""
    samples = [operand for operand in (one, other) if isinstance(operand, FuzzySample)]
    first, second = (_as_sample(operand, samples[0]) for operand in (one, other))
    if first.resampling != second.resampling:
        raise ValueError(
            "These quantities cannot be combined draw by draw: `given` has drawn the paths of one "
            "again, so they are not aligned with the other's. Take both from the forecast with the "
            "condition, or both from that without it."
        )
    notes = []
    if first.joint_paths and first.joint_paths.are_apart_from(second.joint_paths):
        notes.append(
            "The quantities are from two forecasts of one joint fit, so their futures are "
            "independent. For members that move together, take both from one forecast."
        )

    shared_labels = {}
    for dim in CELL_DIMS:
        if dim in first.centres.dims and dim in second.centres.dims:
            labels, other_labels = (side.centres[dim].values.tolist() for side in (first, second))
            if labels != other_labels:
                shared_labels[dim] = _shared(dim, labels, other_labels)
                notes += _left_out(dim, labels, other_labels)
    if shared_labels:
        first = first.sel(**shared_labels)
        second = second.sel(**shared_labels)

    fewer, more = sorted(side.centres.sizes["draw"] for side in (first, second))
    if fewer < more:
        first = _thinned(first, fewer)
        second = _thinned(second, fewer)
        notes.append(
            f"The quantities have {more:,} and {fewer:,} draws, so they are taken as independent, "
            f"and the {more:,} are thinned evenly to {fewer:,}."
        )

    has_constant = len(samples) == 1
    if has_constant and not isinstance(one, FuzzySample):
        cells = _cells_of_result(second, first, is_other_constant=True)
    else:
        cells = _cells_of_result(first, second, is_other_constant=has_constant)
    return Matched(first, second, cells, tuple(notes))


def _as_sample(operand: Operand, partner: FuzzySample) -> FuzzySample:
    """A constant becomes a crisp sample that is the same in all its partner's draws and futures."""
    if isinstance(operand, FuzzySample):
        is_one_member = POPULATION in operand.single_labels
        return without_absent_labels(operand) if is_one_member else operand
    if isinstance(operand, xr.DataArray):
        values = _checked_array(operand)
        name = str(operand.name or "given values").replace("_", " ")
    else:
        if not isinstance(operand, Real) or not np.isfinite(float(operand)):
            raise ValueError(f"A quantity can be combined with a finite number, not {operand!r}.")
        values = xr.DataArray(float(operand))
        name = f"{float(operand):g}"
    centres = values.expand_dims(draw=partner.centres.sizes["draw"], axis=-1)
    return FuzzySample(
        centres,
        None,
        name,
        branches=partial(_constant_branch, values, centres.sizes["draw"]),
        has_known_parameters=True,
        resampling=partner.resampling,
        joint_paths=partner.joint_paths,
    )


def _constant_branch(values: xr.DataArray, draw_count: int, _number: int) -> xr.DataArray:
    return values.expand_dims(draw=draw_count, axis=-1)


def _checked_array(values: xr.DataArray) -> xr.DataArray:
    for dim in values.dims:
        if dim not in CELL_DIMS or dim not in values.coords:
            raise ValueError(
                f"The DataArray lies over {dim}. To be combined with a quantity, it may lie over "
                "population, age, year and cohort, each with its labels."
            )
    if values.dtype.kind not in "biuf" or np.isinf(values).any():
        raise ValueError("The DataArray must hold finite numbers, or NaN where it has none.")
    return values.astype(float)  # a copy, so that the user is free to change theirs


def _shared(dim: str, labels: list[Any], other_labels: list[Any]) -> list[Any]:
    """The labels of both, in the order of the first."""
    if any(len(set(side)) < len(side) for side in (labels, other_labels)):
        raise ValueError(f"The {dim}s cannot be matched, since one of them is repeated.")
    shared = [label for label in labels if label in other_labels]
    if not shared:
        raise ValueError(
            f"The two sides have no {dim} in common. One has {listing(map(repr, labels))}, and the "
            f"other {listing(map(repr, other_labels))}. To set one {dim} against another, select "
            f"it first, as in .sel({dim}={labels[0]!r})."
        )
    return shared


def _left_out(dim: str, labels: list[Any], other_labels: list[Any]) -> list[str]:
    """A note on the labels that only one side has, if there are any."""
    unshared = [label for label in labels if label not in other_labels]
    unshared += [label for label in other_labels if label not in labels]
    if not unshared:
        return []
    return [f"{dim.capitalize()}s that only one side has are left out: {listing(unshared)}."]


def _thinned(sample: FuzzySample, count: int) -> FuzzySample:
    """This many draws at even steps, so that every chain keeps its share."""
    draw_count = sample.centres.sizes["draw"]
    if draw_count == count:
        return sample
    positions = np.arange(count) * draw_count // count
    take = partial(xr.DataArray.isel, indexers={"draw": positions})
    return sample.transformed(take, sample.name, sample.scale)


def _cells_of_result(
    sample: FuzzySample, other: FuzzySample, *, is_other_constant: bool
) -> xr.DataArray:
    """The dimensions of either, and the single labels that are true of both.

    A constant that has no such label suits any. A quantity without one, like a difference between
    two ages, does not: a sum over three ages would otherwise be labelled with the last.
    """
    cells, other_cells = (side.centres.isel(draw=0, drop=True) for side in (sample, other))
    coords: dict[Hashable, xr.Variable] = {}
    for name in CELL_DIMS:
        if name in cells.dims:
            coords[name] = cells[name].variable
        elif name in other_cells.dims:
            coords[name] = other_cells[name].variable
        elif name in cells.coords:
            label = cells[name].variable
            if name in other_cells.coords:
                is_true_of_both = label.broadcast_equals(other_cells[name].variable)
            else:
                is_true_of_both = is_other_constant
            if is_true_of_both:
                coords[name] = label
    dims = [dim for dim in CELL_DIMS if dim in cells.dims or dim in other_cells.dims]
    return xr.DataArray(np.zeros([coords[dim].size for dim in dims]), coords, dims)
