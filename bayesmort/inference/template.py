"""A log density's graph with its data and its sizes taken out, so that it serves many data sets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.scalar import ScalarType, constant
from pytensor.tensor.shape import SpecifyShape

from bayesmort.inference.fingerprint import fingerprint
from bayesmort.inference.graphs import Tensor, interpreted

_SMALL = 4  # numbers up to this stay in the graph, since its rewrites look for them
_SHAPE_LIKE = 8  # the most whole numbers in an array that may be a shape


class Slot(NamedTuple):
    """What stands for a value that does not depend on the position."""

    kind: str  # `array`, `filled` or `whole`
    lengths: tuple[Any, ...]
    content: Any  # in turn: its place in `arrays`, its one value, or its entries


class Template:
    """
    Attributes
    ----------
    arrays : list
        All that does not depend on the variables, worked out, and each length or index.
    key : str or None
        A digest that is the same, in any process, for graphs that differ only in `arrays`. It is
        None for a graph that no digest is known to describe.
    """

    def __init__(self, density: Tensor, variables: Sequence[Tensor], shapes: Sequence[Any]) -> None:
        self.shapes = list(shapes)
        self.arrays: list[np.ndarray] = []
        self._density, self._variables = density, dict(zip(variables, shapes, strict=True))
        self._nodes: list[Any] = []
        self._places: dict[Any, int] = {}
        varying, fixed = set(variables), {}
        for node in toposort([density]):
            if varying.intersection(node.inputs):
                self._nodes.append(node)
                varying.update(node.outputs)
                numeric = (v for v in node.inputs if isinstance(v.type, pt.TensorType | ScalarType))
                fixed.update(dict.fromkeys(v for v in numeric if v not in varying))
        values = interpreted([], [pt.as_tensor(variable) for variable in fixed])()
        self._slots = {v: self._slot(v, np.asarray(x)) for v, x in zip(fixed, values, strict=True)}
        labels = {v: f"{slot} {v.type.dtype}" for v, slot in self._slots.items()}
        labels |= {v: f"{at} {_static(shapes[at])}" for at, v in enumerate(variables)}
        self.key = fingerprint(self._nodes, [density], labels, _SMALL)

    def symbols(self) -> tuple[Tensor, list[Tensor], list[Tensor]]:
        """The density, as a graph of new variables and of a symbol for each of the arrays."""
        variables = [_symbol(shape) for shape in self._variables.values()]
        arrays = [_symbol(array.shape) for array in self.arrays]
        new = dict(zip(self._variables, variables, strict=True))
        new |= {old: _filling(old, slot, arrays) for old, slot in self._slots.items()}
        for node in self._nodes:
            given = [new.get(variable, variable) for variable in node.inputs]
            checks = isinstance(node.op, SpecifyShape)
            outputs = given[:1] if checks else node.op.make_node(*given).outputs
            new |= {old: _shaped_as(old, v) for old, v in zip(node.outputs, outputs, strict=True)}
        return new[self._density], variables, arrays

    def _slot(self, variable: Tensor, value: np.ndarray) -> Slot:
        if value.dtype.kind in "iu" and value.ndim <= 1 and value.size <= _SHAPE_LIKE:
            return Slot("whole", value.shape, self._wholes(value.ravel()))
        first = value.flat[0].item() if value.size else 0
        simple = not np.isfinite(first) or (abs(first) <= _SMALL and (2 * first) % 1 == 0)
        varied = value.size > 1 and (value != first).any()
        if simple and not varied:
            return Slot("filled", self._wholes(value.shape), first)
        # Copies of an array share an input, so that work that is stated twice is done once.
        identity = (value.shape, value.dtype, value.tobytes()) if varied else variable
        return Slot("array", _static(value.shape), self._place(identity, value))

    def _wholes(self, numbers: Any) -> tuple[int | str, ...]:
        """Small ones as they are, and the others by their place in `arrays`, as text."""
        return tuple(n if abs(n) <= _SMALL else str(self._place(n, n)) for n in map(int, numbers))

    def _place(self, identity: Any, value: Any) -> int:
        if identity not in self._places:
            self._places[identity] = len(self.arrays)
            self.arrays.append(np.array(value, dtype=float))
        return self._places[identity]


def _static(lengths: Sequence[Any]) -> tuple[int | None, ...]:
    return tuple(n if isinstance(n, int) and n <= _SMALL else None for n in lengths)


def _symbol(lengths: Sequence[Any]) -> Tensor:
    return pt.tensor(shape=_static(lengths), dtype="float64")


def _shaped_as(old: Tensor, new: Tensor) -> Tensor:
    """With the small lengths that were known, since a length of 1 broadcasts."""
    known = _static(getattr(old.type, "shape", ()))
    if any(length is not None and length != new.type.shape[at] for at, length in enumerate(known)):
        return pt.specify_shape(new, known)
    return new


def _filling(old: Tensor, slot: Slot, arrays: list[Tensor]) -> Tensor:
    def wholes(entries: Sequence[int | str]) -> list[Tensor]:
        found = (arrays[int(entry)] if isinstance(entry, str) else entry for entry in entries)
        return [pt.cast(entry, "int64") for entry in found]

    dtype = old.type.dtype
    if slot.kind == "array":
        new = arrays[slot.content].astype(dtype)
    elif slot.kind == "filled" and str in map(type, slot.lengths):
        new = pt.alloc(np.array(slot.content, dtype), *wholes(slot.lengths))
    elif slot.kind == "whole" and str in map(type, slot.content):
        new = pt.stack(wholes(slot.content)) if slot.lengths else wholes(slot.content)[0]
    else:
        new = pt.constant(np.resize(slot.content, slot.lengths).astype(dtype))
    if not isinstance(old.type, ScalarType):
        return new
    return constant(new.data[()]) if isinstance(new, Constant) else pt.scalar_from_tensor(new)
