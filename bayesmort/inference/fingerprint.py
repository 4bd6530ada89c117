"""A digest of a graph, which two graphs share only if they compute the same function.

Nothing is judged by its name or its `str`, which leave things out. What is not known to be fully
described has no digest, and so its machine code is never kept.
"""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.op import Op
from pytensor.graph.traversal import toposort
from pytensor.scalar import ScalarOp, ScalarType
from pytensor.scan.op import Scan

from bayesmort.inference.graphs import Tensor

# The cache's key holds these packages' versions or source. A user's class may be edited.
_VERSIONED = ("pytensor.", "pymc.", "bayesmort.")


class _UndescribedError(Exception):
    """A part of the graph may hold something that the digest would miss."""


def fingerprint(
    nodes: Sequence[Any], outputs: Sequence[Tensor], labels: Mapping[Tensor, str], most_static: int
) -> str | None:
    """The digest of a graph, or None if it cannot be described in full.

    Parameters
    ----------
    nodes
        The graph's nodes, each after those that it needs.
    labels
        What describes each of its inputs.
    most_static
        Longer static lengths are left out, since the code does not depend on them.
    """
    try:
        return _graph(nodes, outputs, dict(labels), most_static)
    except _UndescribedError:
        return None


def _graph(
    nodes: Sequence[Any], outputs: Sequence[Tensor], labels: dict[Tensor, str], most_static: float
) -> str:
    def describe(variable: Tensor) -> Any:
        if variable in labels:
            return labels[variable]
        if not isinstance(variable, Constant):
            raise _UndescribedError
        return str(variable.type), _value(variable.data)

    digest = hashlib.sha256()
    for position, node in enumerate(nodes):
        types = [_type(output, most_static) for output in node.outputs]
        inputs = [describe(variable) for variable in node.inputs]
        digest.update(repr((_op(node.op), inputs, types)).encode())
        labels |= {output: f"node {position}.{output.index}" for output in node.outputs}
    digest.update(repr([describe(output) for output in outputs]).encode())
    return digest.hexdigest()


def _type(variable: Tensor, most_static: float) -> tuple[Any, ...]:
    lengths = getattr(variable.type, "shape", ())
    static = [n if n is not None and n <= most_static else None for n in lengths]
    return type(variable.type).__name__, getattr(variable.type, "dtype", None), static


def _op(op: Any) -> tuple[Any, ...]:
    """Its class, and all that tells it from others of that class."""
    settings = {name: getattr(op, name) for name in getattr(op, "__props__", ())}
    if isinstance(op, Scan):
        settings |= {"info": op.info, "truncate_gradient": op.truncate_gradient}
        return _class(type(op)), _value(settings), _inner_graph(op)
    if isinstance(op, OpFromGraph):
        if any(value for name, value in vars(op).items() if name.endswith("_overrides")):
            raise _UndescribedError  # a Python function gives its gradient
        return _class(type(op)), _value(settings), _inner_graph(op)
    is_plain_function = isinstance(op, ScalarOp) and not hasattr(op, "fgraph")
    if not is_plain_function and (hasattr(op, "fgraph") or not hasattr(op, "__props__")):
        raise _UndescribedError
    if not settings and not is_plain_function:  # a few, like `grad_scale`'s, declare no settings
        settings = vars(op)
    return _class(type(op)), _value(settings)


def _inner_graph(op: Any) -> str:
    """It is compiled as it stands, so all its static lengths count."""
    inputs, outputs = op.fgraph.inputs, op.fgraph.outputs
    labels = {variable: f"{at} {_type(variable, np.inf)}" for at, variable in enumerate(inputs)}
    return _graph(list(toposort(outputs)), outputs, labels, np.inf)


def _class(kind: type) -> str:
    if not kind.__module__.startswith((*_VERSIONED, "builtins")) or "<" in kind.__qualname__:
        raise _UndescribedError
    return f"{kind.__module__}.{kind.__qualname__}"


def _value(value: Any) -> Any:
    """Plain values whose `repr` is complete."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple | list):
        return [_value(entry) for entry in value]
    if isinstance(value, slice):
        return "slice", _value([value.start, value.stop, value.step])
    if isinstance(value, Mapping):
        return sorted(repr(_value(pair)) for pair in value.items())
    if isinstance(value, Op):
        return _op(value)
    if isinstance(value, ScalarType):
        return "scalar", value.dtype
    if isinstance(value, type):
        return _class(value)
    if dataclasses.is_dataclass(value):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return _class(type(value)), _value(fields)
    raise _UndescribedError
