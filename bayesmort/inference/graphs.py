"""Evaluating PyTensor graphs on NumPy, with nothing to compile."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph

Tensor = Any
Batch = TypeVar("Batch", bound=tuple)
BATCH = 100  # draws that are worked out together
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


def each_batch(
    graph: Callable[[Mapping[str, Tensor]], Sequence[Tensor]], draws: xr.Dataset
) -> Iterator[list[np.ndarray]]:
    """The values of a graph of named parameters, for `BATCH` draws along their first axis."""
    symbols = {str(name): pt.tensor(shape=v.shape[:-1]) for name, v in draws.data_vars.items()}
    function = batched(list(symbols.values()), graph(symbols))
    stacks = [np.moveaxis(draws[name].values, -1, 0).astype(float) for name in symbols]
    for first in range(0, draws.sizes["draw"], BATCH):
        yield function(*(stack[first : first + BATCH] for stack in stacks))


def each_draw(
    graph: Callable[[Mapping[str, Tensor]], Sequence[Tensor]], draws: xr.Dataset
) -> Iterator[tuple[np.ndarray, ...]]:
    """The values of a graph of named parameters, for each draw along their last dimension."""
    for batch in each_batch(graph, draws):
        yield from zip(*batch, strict=True)


def one_by_one(batch: Batch) -> list[Batch]:
    """The draws in a named tuple of arrays that have a first axis of draws."""
    return [type(batch)(*arrays) for arrays in zip(*batch, strict=True)]


def split(joined: Any, shapes: Sequence[tuple[int, ...]]) -> list[Any]:
    """The arrays of these shapes that lie end to end along the last axis."""
    ends = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)]).tolist()
    leading = tuple(joined.shape[axis] for axis in range(joined.ndim - 1))
    return [
        joined[..., start:stop].reshape((*leading, *shape))
        for start, stop, shape in zip(ends, ends[1:], shapes, strict=False)
    ]
