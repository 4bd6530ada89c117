"""A rewrite of a gradient's graph that works out functions of the cells by vector instructions.

Each gets a loop of its own, since LLVM does not vectorise the long loops that PyTensor fuses.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.graph import Apply, FunctionGraph, Op
from pytensor.link.numba.dispatch import basic as numba_backend

from bayesmort.inference import elementary
from bayesmort.inference.graphs import Tensor

_SOURCE = hashlib.sha256(
    Path(elementary.__file__).read_bytes() + Path(__file__).read_bytes()
).hexdigest()
_SHORT = 250  # on so few numbers, one more loop costs what it saves
# The names in `elementary` of a quick function, and of one that takes any number.
_FUNCTIONS = {
    ps.Exp: ("exp", "library_exp"),
    ps.Log: ("log", "library_log"),
    ps.math.Sigmoid: ("sigmoid", "sigmoid"),
    ps.math.Softplus: ("softplus", "softplus"),
    ps.math.GammaLn: ("positive_log_gamma", "log_gamma"),
    ps.math.Psi: ("positive_digamma", "digamma"),
}


def vectorised(outputs: list[Tensor]) -> list[Tensor]:
    graph = FunctionGraph(outputs=outputs, copy_inputs=False)
    for node in graph.toposort():
        names = _FUNCTIONS.get(type(getattr(node.op, "scalar_op", None)))
        if names and node.inputs[0].dtype == "float64" and _is_long(node.inputs[0]):
            graph.replace(node.outputs[0], Loop(*names)(*node.inputs))
    return list(graph.outputs)


class Loop(Op):
    """One of `elementary`'s functions, of each number in an array.

    Outside its range the `quick` one is not finite. The `general` one then takes its place.
    """

    __props__ = ("quick", "general", "source")

    def __init__(self, quick: str, general: str) -> None:
        self.quick, self.general, self.source = quick, general, _SOURCE

    def make_node(self, array: Tensor) -> Any:
        return Apply(self, [array], [array.type()])

    def perform(self, node: Any, inputs: Sequence[Any], outputs: list[Any]) -> None:
        outputs[0][0] = np.vectorize(getattr(elementary, self.general))(inputs[0])

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return arguments[-1]


@numba_backend.register_funcify_default_op_cache_key(Loop)
def _compile(op: Loop, **_: Any) -> Callable[..., Any]:
    quick, general = getattr(elementary, op.quick), getattr(elementary, op.general)

    @numba_backend.numba_njit
    def loop(array: np.ndarray) -> np.ndarray:
        flat, values = array.ravel(), np.empty(array.size)
        not_finite = 0
        for at in range(len(flat)):
            values[at] = quick(flat[at])
            not_finite += not abs(values[at]) < math.inf
        if not_finite:
            for at in range(len(flat)):
                values[at] = general(flat[at])
        return values.reshape(array.shape)

    return loop


def _is_long(array: Tensor) -> bool:
    return None in array.type.shape or math.prod(array.type.shape) > _SHORT
