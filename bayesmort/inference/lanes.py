"""Several numbers that a Numba kernel treats as one, so that it runs several filters at once.

A filter's steps follow one another, and its matrices are too small for vector instructions. But
filters of one form can run side by side, each in a lane of the processor's registers. The kernel
is written as for one filter: `+`, `-`, `*`, `/` and `math.sqrt` work lane by lane, and a plain
number stands for itself in every lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

WIDTH = 8  # two of AVX2's registers, so that one works while the other waits for a result

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        """So a sum that starts at 0.0 becomes lanes, and an array of lanes takes a number."""
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


_LANES = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@lower_cast(types.Integer, _LanesType)
@lower_cast(types.Float, _LanesType)
def _in_every_lane(context: Any, code: Any, kind: Any, _: Any, number: Any) -> Any:
    number = context.cast(code, number, kind, types.float64)
    in_first_lane = code.insert_element(_VECTOR(None), number, _INDEX(0))
    return code.shuffle_vector(in_first_lane, in_first_lane, ir.VectorType(_INDEX, WIDTH)(None))


@intrinsic
def as_lanes(_: Any, array: Any) -> Any:
    """A view of a C-contiguous array of floats, whose last axis of `WIDTH` becomes the lanes."""
    if array.dtype != types.float64 or array.layout != "C" or array.ndim < 2:
        return None
    view_type = types.Array(_LANES, array.ndim - 1, "C", aligned=False)

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, code, values[0])
        view = context.make_array(view_type)(context, code)
        context.populate_array(
            view,
            data=code.bitcast(source.data, _VECTOR.as_pointer()),
            shape=cgutils.unpack_tuple(code, source.shape)[:-1],
            strides=cgutils.unpack_tuple(code, source.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=source.meminfo,
        )
        context.nrt.incref(code, view_type, view._getvalue())
        return view._getvalue()

    return view_type(array), generate


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    """The sum of the numbers in all the lanes."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        total = code.extract_element(values[0], _INDEX(0))
        for lane in range(1, WIDTH):
            total = code.fadd(total, code.extract_element(values[0], _INDEX(lane)))
        return total

    return types.float64(_LANES), generate


def _define(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Let `function` take lanes. `instruction` takes LLVM's builder and the operands."""

    def generate(context: Any, code: Any, signature: Any, values: Any) -> Any:
        operands = zip(values, signature.args, strict=True)
        return instruction(code, *(context.cast(code, *operand, _LANES) for operand in operands))

    @type_callable(function)
    def typing(_: Any) -> Callable[..., Any]:
        def result_type(first: Any, second: Any = None) -> Any:
            return _LANES if _LANES in (first, second) else None

        return result_type

    lower_builtin(function, _LanesType)(generate)
    for kinds in [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]:
        lower_builtin(function, *kinds)(generate)


def _square_root(code: Any, lanes: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    root = cgutils.get_or_insert_function(code.module, kind, f"llvm.sqrt.v{WIDTH}f64")
    return code.call(root, [lanes])


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda code, *operands: getattr(code, name)(*operands, flags=["contract"])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
_define(operator.neg, _arithmetic("fneg"))
_define(math.sqrt, _square_root)
