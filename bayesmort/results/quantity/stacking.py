"""The samples of several populations, side by side along the dimension `population`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Self

import numpy as np
import xarray as xr

from bayesmort.data.labels import listing
from bayesmort.data.summaries import by_member
from bayesmort.results.quantity.grid import SelectableEnds, selected_cells
from bayesmort.results.quantity.sample import Branches, FuzzySample, common_shape
from bayesmort.results.quantity.units import CELL_DIMS, NO_UNIT, POPULATION


def stacked(samples: Mapping[str, FuzzySample]) -> FuzzySample:
    """The members' samples in their order, along a first dimension. Their draws must be aligned.

    It has all the ages and years of any member, with NaN in the cells that a member lacks. A single
    label that differs between the members becomes a coordinate along `population`.
    """
    _check_members(samples)
    members = list(samples.values())
    first = members[0]
    layout = _layout_of(samples)
    branches = {label: sample.branches for label, sample in samples.items() if sample.branches}
    warnings = {
        label: [sample.warning] if sample.warning else [] for label, sample in samples.items()
    }
    is_fuzzy = any(member.is_fuzzy for member in members)
    has_branches = len(branches) == len(members)
    return FuzzySample(
        centres=layout.filled({label: sample.centres for label, sample in samples.items()}),
        ends=StackedEnds(layout, dict(samples)) if is_fuzzy else None,
        name=listing(dict.fromkeys(member.name for member in members), most=3),
        warning=" ".join(by_member(warnings)) or None,
        shape=common_shape(members),
        scale=first.scale if all(member.scale == first.scale for member in members) else NO_UNIT,
        branches=partial(_stacked_branch, layout, branches) if has_branches else None,
        has_known_parameters=all(member.has_known_parameters for member in members),
        notes=tuple(by_member({label: sample.notes for label, sample in samples.items()})),
        resampling=first.resampling,
        joint_paths=first.joint_paths,
    )


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the members' draws go.

    Attributes
    ----------
    cells
        The labels of the stack's cells. After a selection, some are single labels.
    member_dims
        The dimensions that the stack was made with, besides `population` and `draw`.
    draw_count
        The number of draws of each member.
    """

    cells: xr.DataArray
    member_dims: tuple[str, ...]
    draw_count: int

    def labels(self, dim: str) -> list[Any]:
        """Those of one dimension, even if only a single one is left of it."""
        return np.atleast_1d(self.cells[dim].values).tolist()

    def filled(self, draws_by_member: Mapping[str, xr.DataArray]) -> xr.DataArray:
        """The members' draws in one array, which is NaN wherever none are given."""
        populations = self.labels(POPULATION)
        grid = {dim: self.labels(dim) for dim in self.member_dims}
        values = np.full((len(populations), *map(len, grid.values()), self.draw_count), np.nan)
        for label, draws in draws_by_member.items():
            over_grid = draws.expand_dims([dim for dim in grid if dim not in draws.dims])
            in_all_cells = over_grid.reindex(grid, copy=False).transpose(*grid, "draw")
            values[populations.index(label)] = in_all_cells.values
        values = values.reshape(*self.cells.shape, self.draw_count)
        return xr.DataArray(values, self.cells.coords, (*self.cells.dims, "draw"))


@dataclass(frozen=True, eq=False)
class StackedEnds(SelectableEnds):
    """The ends of a stack's α-cuts, from those `members` that have any of its cells."""

    layout: Layout
    members: Mapping[str, FuzzySample]

    def __call__(self, alpha: float, side: int) -> xr.DataArray:
        ends = {label: member.end(alpha, side) for label, member in self.members.items()}
        return self.layout.filled(ends)

    def selected(self, labels: Mapping[str, Any]) -> Self | None:
        cells = selected_cells(self.layout.cells, labels)
        if cells is None:
            return None
        layout = replace(self.layout, cells=cells)
        populations = layout.labels(POPULATION)
        members = {}
        for label, member in self.members.items():
            if label not in populations:
                continue
            member_labels = {
                dim: np.intersect1d(member.centres[dim].values, layout.labels(dim))
                for dim in layout.member_dims
                if dim in labels and dim in member.centres.dims
            }
            if all(map(len, member_labels.values())):
                members[label] = member.sel(**member_labels) if member_labels else member
        return replace(self, layout=layout, members=members)


def _check_members(samples: Mapping[str, FuzzySample]) -> None:
    if not samples:
        raise ValueError("There are no populations to put side by side.")
    first_label, first = next(iter(samples.items()))
    for label, sample in samples.items():
        if POPULATION in sample.centres.dims:
            raise ValueError(f"The {sample.name} of {label!r} is already of several populations.")
        has_as_many_draws = sample.centres.sizes["draw"] == first.centres.sizes["draw"]
        if not has_as_many_draws or sample.resampling != first.resampling:
            raise ValueError(
                f"The draws of {label!r} are not aligned with those of {first_label!r}. All "
                "populations need the same number of draws, and the same condition if any."
            )


def _layout_of(samples: Mapping[str, FuzzySample]) -> Layout:
    centres = {label: sample.centres for label, sample in samples.items()}
    coords: dict[Hashable, Any] = {POPULATION: list(samples)}
    member_dims = []
    for name in CELL_DIMS[1:]:
        lacking = [label for label, draws in centres.items() if name not in draws.coords]
        if len(lacking) == len(samples):
            continue
        if lacking:
            raise ValueError(
                f"Some populations' values are by {name}, but not those of "
                f"{listing(map(repr, lacking))}."
            )
        labels = [draws[name].values for draws in centres.values()]
        are_alike = all(np.array_equal(of_member, labels[0]) for of_member in labels)
        if any(name in draws.dims for draws in centres.values()):
            member_dims.append(name)
            coords[name] = labels[0] if are_alike else reduce(np.union1d, labels)
        else:
            coords[name] = labels[0] if are_alike else (POPULATION, np.array(labels))
    dims = (POPULATION, *member_dims)
    cells = xr.DataArray(np.zeros([len(coords[dim]) for dim in dims]), coords, dims)
    draw_count = next(iter(centres.values())).sizes["draw"]
    return Layout(cells, tuple(member_dims), draw_count)


def _stacked_branch(layout: Layout, branches: Mapping[str, Branches], number: int) -> xr.DataArray:
    return layout.filled({label: of_member(number) for label, of_member in branches.items()})
