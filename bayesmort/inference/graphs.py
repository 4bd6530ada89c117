"""Operations on PyTensor graphs that let one compiled function serve many data sets."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.traversal import toposort

Tensor = Any
BATCH = 100  # draws that are worked out together
_SHAPE_LIKE = 8  # the most whole numbers in an array that may be a shape
INTERPRETED = Mode(linker="py", optimizer="merge")  # runs on NumPy, with nothing to compile


def interpreted(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Callable[..., Any]:
    return pytensor.function(
        list(inputs), list(outputs), mode=INTERPRETED, on_unused_input="ignore", accept_inplace=True
    )


def batched(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Callable[..., Any]:
    """An interpreted function whose inputs and outputs all have one more, leading, axis."""
    stacks = [pt.tensor(shape=(None, *value.type.shape), dtype=value.dtype) for value in inputs]
    results = vectorize_graph(list(outputs), dict(zip(inputs, stacks, strict=True)))
    rows = stacks[0].shape[0]
    return interpreted(
        stacks,
        [
            result if result.ndim > output.ndim else pt.repeat(result[None], rows, axis=0)
            for result, output in zip(results, outputs, strict=True)
        ],
    )


def each_draw(
    graph: Callable[[Mapping[str, Tensor]], Sequence[Tensor]], draws: xr.Dataset
) -> Iterator[tuple[np.ndarray, ...]]:
    """The values of a graph of named parameters, for each draw along their last dimension."""
    symbols = {str(name): pt.tensor(shape=v.shape[:-1]) for name, v in draws.data_vars.items()}
    function = batched(list(symbols.values()), graph(symbols))
    stacks = [np.moveaxis(draws[name].values, -1, 0).astype(float) for name in symbols]
    for at in range(0, draws.sizes["draw"], BATCH):
        yield from zip(*function(*(stack[at : at + BATCH] for stack in stacks)), strict=True)


def lift_constants(
    output: Tensor, inputs: Sequence[Tensor]
) -> tuple[Tensor, list[Tensor], list[np.ndarray]]:
    """Work out all that does not depend on `inputs`, and make its numbers inputs too.

    Returns the new output, the new inputs and their values. Shapes and simple scalars stay in the
    graph, since its rewrites look for them.
    """
    varying, fixed = set(inputs), {}
    for node in toposort([output]):
        if varying.intersection(node.inputs):
            varying.update(node.outputs)
            tensors = (v for v in node.inputs if isinstance(v.type, pt.TensorType))
            fixed.update(dict.fromkeys(v for v in tensors if v not in varying))
    replacements: dict[Tensor, Tensor] = {}
    lifted: dict[Any, tuple[Tensor, np.ndarray]] = {}
    for variable, found in zip(fixed, interpreted([], list(fixed))(), strict=True):
        value = np.asarray(found)
        simple = value.size == 1 and (not np.isfinite(value) or (4 * value) % 1 == 0)
        if variable.dtype == "bool" and value.size > 1 and value.all():  # a check that passed
            replacements[variable] = pt.ones(value.shape, dtype="bool")
        elif value.size > _SHAPE_LIKE or (variable.dtype == "float64" and not simple):
            # Copies of an array share an input, so that work that is stated twice is done once.
            shared = value.size > _SHAPE_LIKE and value.min() < value.max()
            key = (value.shape, value.dtype, value.tobytes()) if shared else variable
            symbol, _ = lifted.setdefault(key, (pt.tensor(shape=value.shape), value.astype(float)))
            replacements[variable] = symbol.astype(variable.dtype)
        elif not isinstance(variable, Constant):
            replacements[variable] = pt.constant(value)
    symbols, values = ([pair[at] for pair in lifted.values()] for at in (0, 1))
    return clone_replace(output, replacements), symbols, values


def fingerprint(outputs: Sequence[Tensor], inputs: Sequence[Tensor]) -> str:
    """A digest that is the same for graphs that compute the same, in any process."""
    places = {variable: f"input {at} {variable.type}" for at, variable in enumerate(inputs)}

    def describe(variable: Tensor) -> str:
        if variable in places:
            return places[variable]
        data = variable.data
        content = data.tobytes().hex() if isinstance(data, np.ndarray) else repr(data)
        return f"{variable.type} {content}"

    digest = hashlib.sha256()
    for at, node in enumerate(toposort(outputs)):
        op = node.op
        inner = getattr(op, "fgraph", None)
        settings = [str(getattr(op, name)) for name in getattr(op, "__props__", ())]
        body = None if inner is None else fingerprint(inner.outputs, inner.inputs)
        parts = (type(op).__name__, str(op), settings, body, list(map(describe, node.inputs)))
        digest.update(repr(parts).encode())
        places |= {output: f"node {at}.{index}" for index, output in enumerate(node.outputs)}
    digest.update(repr(list(map(describe, outputs))).encode())
    return digest.hexdigest()
