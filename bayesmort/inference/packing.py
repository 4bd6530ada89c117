"""Arrays of any sizes in one vector, and the graph node that takes one out again.

The vector begins with a table, which has a row for each array: where it starts, and its lengths.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.np.unsafe.ndarray import to_fixed_tuple
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as numba_backend

from bayesmort.inference.graphs import Tensor


def packed(shapes: Sequence[Sequence[int]], arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The table's first rows are for the position's parts, which have these `shapes`."""
    table, every = [], [*shapes, *(array.shape for array in arrays)]
    for group, start in [(shapes, 0), (every[len(shapes) :], sum(1 + len(s) for s in every))]:
        for shape in group:
            table += [start, *shape]
            start += int(np.prod(shape))
    return np.concatenate([table, *map(np.ravel, arrays)])


def unpacked(
    position: Tensor, numbers: Tensor, variables: Sequence[Tensor], arrays: Sequence[Tensor]
) -> dict[Tensor, Tensor]:
    """What takes the place of each of the variables and the arrays."""
    found, row = {}, 0
    for whole, symbols in [(position, variables), (numbers, arrays)]:
        for symbol in symbols:
            found[symbol] = _Piece(symbol.type.shape)(whole, numbers, row)
            row += 1 + symbol.ndim
    return found


class _Piece(Op):
    __props__ = ("shape",)
    view_map = {0: [0]}  # noqa: RUF012

    def __init__(self, shape: tuple[int | None, ...]) -> None:
        self.shape = shape

    def make_node(self, whole: Tensor, table: Tensor, row: int) -> Any:
        place = pt.constant(row, dtype="int64")
        return Apply(self, [whole, table, place], [pt.tensor(shape=self.shape, dtype="float64")])

    def perform(self, node: Any, inputs: Sequence[Any], outputs: list[Any]) -> None:
        whole, table, row = inputs
        start, *shape = table[row : row + 1 + len(self.shape)].astype(int)
        outputs[0][0] = whole[start : start + int(np.prod(shape))].reshape(shape)


@numba_backend.register_funcify_and_cache_key(_Piece)
def _compile(op: _Piece, **_: Any) -> tuple[Callable[..., Any], str]:
    dimensions = len(op.shape)

    def number(whole: np.ndarray, table: np.ndarray, row: np.ndarray) -> np.ndarray:
        return np.asarray(whole[int(table[row.item()])])

    def array(whole: np.ndarray, table: np.ndarray, row: np.ndarray) -> np.ndarray:
        at, count, shape = row.item(), 1, np.empty(dimensions, np.int64)
        for axis in range(dimensions):
            shape[axis] = int(table[at + 1 + axis])
            count *= shape[axis]
        start = int(table[at])
        return whole[start : start + count].reshape(to_fixed_tuple(shape, dimensions))

    return numba_backend.numba_njit(array if dimensions else number), f"piece-{dimensions}-1"
