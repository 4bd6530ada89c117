"""A model's log density and gradient as machine code, which is compiled once and kept on disk.

Compiling takes far longer than sampling. So the data are taken out of the graph and passed in at
run time, and the code is kept under the graph's fingerprint, in PyTensor's `base_compiledir`. Any
later fit of the same specification to data of the same shape finds it there.
"""

import hashlib
import shutil
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from numba.types import CPointer, double, int64, uint64
from pytensor.graph import rewrite_graph
from pytensor.graph.replace import clone_replace

from bayesmort.atomic import replacing
from bayesmort.inference.compat import numba_mode
from bayesmort.inference.graphs import Tensor, fingerprint, lift_constants

_VECTOR = CPointer(double)
_SIGNATURE = int64(uint64, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
# nutpie's calling convention. It takes a positive status as a divergence.
_ENTRY = """\
import numba
import numpy as np


def entry(size, position, gradient, density, numbers):
    data = numba.carray(numbers, {total})
    arguments = ({point}, {arguments})
    try:
        value, slope = graph(*arguments)
    except Exception:
        return 1
    slope = {slope}
    numba.carray(density, ())[()] = value
    out = numba.carray(gradient, size)
    for at in range(size):
        out[at] = slope[at]
        if not np.isfinite(out[at]):
            return 3
    return 0 if np.isfinite(density[0]) else 4
"""
_loaded: dict[str, Any] = {}


class Density(NamedTuple):
    """A C function of the joined value variables, and the numbers that it needs."""

    function: Any
    numbers: np.ndarray

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density and its gradient. The density is -inf where either is not finite."""
        arrays = (np.array(position, dtype=float), np.empty(len(position)), np.empty(1))
        pointer = self.function.ctypes.argtypes[1]
        pointers = (array.ctypes.data_as(pointer) for array in (*arrays, self.numbers))
        failed = self.function.ctypes(len(position), *pointers)
        return -np.inf if failed else float(arrays[2][0]), arrays[1]

    def in_frame(self, origin: np.ndarray, axes: np.ndarray) -> "Density":
        """A framed density at `origin + axes @ position`."""
        data = self.numbers[: -origin.size - axes.size]
        return Density(self.function, np.concatenate([data, origin, axes.ravel()]))


def split(joined: Any, shapes: Sequence[tuple[int, ...]]) -> list[Any]:
    """The arrays of these shapes that lie end to end along the last axis."""
    ends = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)]).tolist()
    leading = tuple(joined.shape[axis] for axis in range(joined.ndim - 1))
    return [
        joined[..., start:stop].reshape((*leading, *shape))
        for start, stop, shape in zip(ends, ends[1:], shapes, strict=False)
    ]


def compile_density(
    logp: Tensor, variables: Sequence[Tensor], shapes: Sequence[Any], *, framed: bool = False
) -> Density:
    """A `framed` density can be given another origin and other axes."""
    logp, symbols, values = lift_constants(logp, variables)
    size = sum(int(np.prod(shape)) for shape in shapes)
    values += [np.zeros(size), np.eye(size)] * framed
    arguments, total = [], 0
    for value in values:
        arguments.append(f"data[{total}:{total + value.size}].reshape({value.shape})")
        total += value.size
    point, slope = "numba.carray(position, size)", "slope"
    if framed:
        *arguments, origin, axes = arguments
        point, slope = f"{origin} + {axes} @ {point}", f"np.ascontiguousarray(slope) @ {axes}"
    source = _ENTRY.format(total=total, point=point, arguments=", ".join(arguments), slope=slope)
    described = (fingerprint([logp], [*variables, *symbols]), shapes, source, _environment())
    key = hashlib.sha256(repr(described).encode()).hexdigest()[:32]
    if key not in _loaded:
        module = _entry_module(key, source)
        try:
            _loaded[key] = _to_c(module)
        except Exception:  # nothing is kept under this key, or it is damaged
            shutil.rmtree(Path(str(module.__file__)).parent / "__pycache__", ignore_errors=True)
            vars(module)["graph"] = _with_gradient(logp, variables, shapes, symbols)
            _loaded[key] = _to_c(module)
    return Density(_loaded[key], np.concatenate([[], *map(np.ravel, values)]))


def _with_gradient(
    logp: Tensor, variables: Sequence[Tensor], shapes: Sequence[Any], symbols: Sequence[Tensor]
) -> Any:
    logp = rewrite_graph(
        logp, include=("canonicalize", "stabilize", "local_check_parameter_to_ninf_switch")
    )
    slopes = pt.concatenate([slope.ravel() for slope in pytensor.grad(logp, list(variables))])
    joined = pt.vector(shape=(sum(int(np.prod(shape)) for shape in shapes),))
    outputs = clone_replace(
        [logp, slopes], dict(zip(variables, split(joined, shapes), strict=True))
    )
    inputs = [joined, *symbols]
    return pytensor.function(inputs, outputs, mode=numba_mode(), on_unused_input="ignore").vm.jit_fn


def _folder() -> Path:
    return Path(pytensor.config.base_compiledir) / "bayesmort"


def _entry_module(key: str, source: str) -> ModuleType:
    """Numba keeps a function's code beside its source file, so each entry is given one."""
    file = _folder() / key / "entry.py"
    file.parent.mkdir(parents=True, exist_ok=True)
    if not file.is_file() or file.read_bytes() != source.encode():
        with replacing(file) as scratch:
            scratch.write_bytes(source.encode())
    module = sys.modules[f"_bayesmort_{key}"] = ModuleType(f"_bayesmort_{key}")
    module.__file__ = str(file)
    exec(compile(source, file, "exec"), vars(module))
    return module


def _to_c(module: ModuleType) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
        return numba.cfunc(_SIGNATURE, cache=True)(module.entry)


@cache
def _environment() -> list[str]:
    """What the machine code depends on besides the graph. Numba itself checks the processor."""
    packages = [version(name) for name in ("pymc", "pytensor", "numba", "numpy", "scipy")]
    return [sys.version, *packages, hashlib.sha256(Path(__file__).read_bytes()).hexdigest()]
