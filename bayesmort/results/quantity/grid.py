"""The α-cuts of a quantity, computed only in the cells that are selected."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

_GRID = ("age", "year")

# Takes α, a side, some ages and some years, and gives a new array over (age, year, draw).
EndInCells = Callable[[float, int, np.ndarray, np.ndarray], np.ndarray]


class SelectableEnds(ABC):
    """The ends of α-cuts that can be computed in some cells without the others."""

    @abstractmethod
    def __call__(self, alpha: float, side: int) -> xr.DataArray:
        """The draws of the LEFT or the RIGHT end of the α-cut."""

    @abstractmethod
    def selected(self, labels: Mapping[str, Any]) -> Self | None:
        """The ends at these labels, or None if those must be picked from all the cells."""


def selected_cells(cells: xr.DataArray, labels: Mapping[str, Any]) -> xr.DataArray | None:
    """The cells at some labels. It is None for draws, and for scattered, repeated or no cells."""
    if not set(labels) <= set(cells.dims):
        return None
    selection = cells.sel(labels)
    is_grid = all(selection[dim].dims in ((), (dim,)) for dim in labels)
    are_distinct = all(index.is_unique for index in selection.indexes.values())
    return selection if is_grid and are_distinct and selection.size else None


@dataclass(frozen=True, eq=False)
class GridEnds(SelectableEnds):
    """The ends of the α-cuts at the labels of `cells`. Its age or its year may be a single one."""

    cells: xr.DataArray
    in_cells: EndInCells

    @classmethod
    def about(cls, centres: xr.DataArray, in_cells: EndInCells) -> Self:
        """The ends in all the cells of these centres."""
        return cls(centres.isel(draw=0), in_cells)

    def __call__(self, alpha: float, side: int) -> xr.DataArray:
        ages, years = (np.atleast_1d(self.cells[dim].values) for dim in _GRID)
        end = self.in_cells(alpha, side, ages, years).reshape(*self.cells.shape, -1)
        return xr.DataArray(end, self.cells.coords, (*self.cells.dims, "draw"))

    def selected(self, labels: Mapping[str, Any]) -> Self | None:
        """The ends at some ages and years. It is None for draws, scattered cells or no cells."""
        if not set(labels) <= set(_GRID):
            return None
        cells = self.cells.sel(labels)
        is_grid = all(cells[dim].dims in ((), (dim,)) for dim in _GRID)
        return replace(self, cells=cells) if is_grid and cells.size else None
