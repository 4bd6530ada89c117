"""A Numba function that returns a value with its own derivatives, as a node of a PyMC graph."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import is_jitted
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from bayesmort.inference.jit import cached_njit

Slopes = tuple[np.ndarray, ...]  # the values, and then their derivative by each input
looped = cached_njit(nogil=True, error_model="numpy", fastmath={"contract"})


class Kernel(Op):
    """Wraps `function(*inputs) -> (value, *derivatives)`.

    There is a derivative, of the input's shape, for each of the first `differentiable` inputs.
    The value is a scalar, or with `elementwise` has the shape that all the inputs share.
    """

    __props__ = ("source", "differentiable", "elementwise")

    def __init__(
        self, function: Callable[..., Any], differentiable: int, *, elementwise: bool = False
    ) -> None:
        self.function, self.differentiable, self.elementwise = function, differentiable, elementwise
        # PyTensor caches compiled graphs under the props, which must change with the code.
        code = b"".join(Path(file).read_bytes() for file in [*_files(function), __file__])
        self.source = f"{function.__name__}-{hashlib.sha256(code).hexdigest()[:16]}"

    def value(self, *inputs: Any) -> Any:
        return self(*inputs)[0]

    def make_node(self, *inputs: Any) -> Any:
        tensors = [pt.as_tensor(value).astype("float64") for value in inputs]
        value = tensors[0].type() if self.elementwise else pt.dscalar()
        derivatives = [tensor.type() for tensor in tensors[: self.differentiable]]
        return Apply(self, tensors, [value, *derivatives])

    def perform(self, node: Any, inputs: Sequence[Any], outputs: list[Any]) -> None:
        for storage, result in zip(outputs, self.function(*inputs), strict=True):
            storage[0] = np.asarray(result)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        shapes = arguments[-1]
        return [shapes[0] if self.elementwise else (), *shapes[: self.differentiable]]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], seeds: Any) -> list[Any]:
        first_order = all(isinstance(seed.type, DisconnectedType) for seed in seeds[1:])
        return [
            seeds[0] * outputs[1 + at]
            if first_order and at < self.differentiable
            else grad_not_implemented(self, at, value)
            for at, value in enumerate(inputs)
        ]

    L_op = pullback  # its name before PyTensor 3


def _files(function: Callable[..., Any]) -> list[str]:
    """The function's own source file, and those of the Numba functions that it can reach."""
    found, waiting = set(), [inspect.unwrap(function)]
    for plain in waiting:
        if (file := inspect.getfile(plain)) not in found:
            found.add(file)
            waiting += [v.py_func for v in plain.__globals__.values() if is_jitted(v)]
    return sorted(found)


def _compile(op: Kernel, **_: Any) -> Callable[..., Any]:
    function = op.function

    @numba_backend.numba_njit
    def kernel(*inputs: Any) -> Any:
        results = function(*inputs)
        return (np.asarray(results[0]),) + results[1:]  # noqa: RUF005, which Numba cannot compile

    return kernel


# If these private names have gone, PyTensor calls `perform`, which is slower and gives the same.
with suppress(ImportError, AttributeError):
    from pytensor.link.numba.dispatch import basic as numba_backend

    numba_backend.register_funcify_default_op_cache_key(Kernel)(_compile)
