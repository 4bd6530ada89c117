"""Products of small matrices inside Numba kernels.

A filter makes thousands of them for each gradient. OpenBLAS takes a lock in each, for which chains
on several threads queue. Numba's own loops are too short to vectorise, so the inner one is written
with LLVM's vector types.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

_ROWS, _COLUMNS = 4, 8  # of a tile, whose sums stay in registers


@njit(cache=True, nogil=True)
def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`left @ right` for float matrices. The entries of a row of `right` must be adjacent."""
    found = np.empty((len(left), right.shape[1]))
    for row in range(0, len(left), _ROWS):
        for column in range(0, right.shape[1], _COLUMNS):
            _tile(found, left, right, row, column)
    return found


@njit(cache=True, nogil=True)
def transposed(matrix: np.ndarray) -> np.ndarray:
    """A copy that can stand on the right."""
    found = np.empty(matrix.shape[::-1])
    for i in range(len(found)):
        for j in range(len(matrix)):
            found[i, j] = matrix[j, i]
    return found


@intrinsic
def _tile(_: Any, found: Any, left: Any, right: Any, row: Any, column: Any) -> Any:
    """A tile that overhangs the result masks its spare columns, and repeats the last row."""
    if any(array.dtype != types.float64 or array.ndim != 2 for array in (found, left, right)):
        return None
    if right.layout == "F":
        return None

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        kinds, (top, first) = signature.args[:3], values[3:]
        arrays = [context.make_array(kinds[i])(context, code, values[i]) for i in range(3)]
        whole, vector = top.type, ir.VectorType(ir.DoubleType(), _COLUMNS)

        def at(which: int, i: Any, j: Any) -> Any:
            return cgutils.get_item_pointer(context, code, kinds[which], arrays[which], [i, j])

        def spread(value: Any) -> Any:
            lanes, index = ir.VectorType(value.type, _COLUMNS), ir.IntType(32)
            one = code.insert_element(lanes(None), value, index(0))
            return code.shuffle_vector(one, one, ir.VectorType(index, _COLUMNS)(None))

        def masked(action: str, result: Any, *given: Any) -> Any:
            name = f"llvm.masked.{action}.v{_COLUMNS}f64.p0"
            kind = ir.FunctionType(result, [value.type for value in given])
            return code.call(cgutils.get_or_insert_function(code.module, kind, name), given)

        height, width = cgutils.unpack_tuple(code, arrays[0].shape)
        last, aligned = code.sub(height, whole(1)), ir.IntType(32)(8)
        rows = [code.add(top, whole(down)) for down in range(_ROWS)]
        rows = [code.select(code.icmp_signed("<", i, last), i, last) for i in rows]
        lanes = ir.VectorType(whole, _COLUMNS)(list(range(_COLUMNS)))
        mask = code.icmp_signed("<", lanes, spread(code.sub(width, first)))
        sums = [cgutils.alloca_once_value(code, vector(None)) for _ in rows]
        with cgutils.for_range(code, cgutils.unpack_tuple(code, arrays[1].shape)[1]) as inner:
            source = code.bitcast(at(2, inner.index, first), vector.as_pointer())
            part = masked("load", vector, source, aligned, mask, vector(None))
            for i, total in zip(rows, sums, strict=True):
                term = code.fmul(spread(code.load(at(1, i, inner.index))), part, flags=["contract"])
                code.store(code.fadd(code.load(total), term, flags=["contract"]), total)
        for i, total in zip(rows, sums, strict=True):
            target = code.bitcast(at(0, i, first), vector.as_pointer())
            masked("store", ir.VoidType(), code.load(total), target, aligned, mask)

    return types.void(found, left, right, types.intp, types.intp), generate
