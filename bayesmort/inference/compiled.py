"""A model's log density and gradient as machine code, which is compiled once and kept on disk.

Compiling takes far longer than sampling. So the data are taken out of the graph and passed in at
run time, and the code is kept under the graph's fingerprint, in PyTensor's `base_compiledir`. Any
later fit of the same specification to data of the same shape finds it there.
"""

import ctypes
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
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

from bayesmort.atomic import replacing
from bayesmort.inference.compat import numba_mode
from bayesmort.inference.graphs import Tensor, fingerprint, lift_constants
from bayesmort.inference.vectorised import vectorised

_VECTOR = CPointer(double)
_SIGNATURE = int64(uint64, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
# nutpie's calling convention. It takes a positive status, or a NaN, as a divergence.
_ENTRY = """\
import numba
import numpy as np


def entry(size, position, gradient, density, numbers):
    density[0] = np.nan
    value, slope = graph(numba.carray(position, size), numba.carray(numbers, {total}))
    density[0] = value.item()
    for at in range(size):
        gradient[at] = slope[at]
        if not np.isfinite(slope[at]):
            return 3
    return 0 if np.isfinite(density[0]) else 4
"""
_loaded: dict[str, Any] = {}


class Density(NamedTuple):
    """A C function of the joined value variables, and the numbers that it needs."""

    function: Any
    numbers: np.ndarray

    def at(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density and its gradient. The density is -inf where either is not finite."""
        arrays = (np.array(position, dtype=float), np.empty(len(position)), np.empty(1))
        pointers = (array.ctypes.data for array in (*arrays, self.numbers))
        failed = _CALL(self.function.address)(len(position), *pointers)
        return -np.inf if failed or np.isnan(arrays[2][0]) else float(arrays[2][0]), arrays[1]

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
    numbers = np.concatenate([[], *map(np.ravel, values)])
    source = _ENTRY.format(total=len(numbers))
    described = (fingerprint([logp], [*variables, *symbols]), shapes, source, _environment())
    key = hashlib.sha256(repr(described).encode()).hexdigest()[:32]
    if key not in _loaded:
        module = _entry_module(key, source)
        try:
            _loaded[key] = _to_c(module)
        except Exception as cause:  # a TypingError means that nothing is kept, and others damage
            if not isinstance(cause, numba.TypingError):
                shutil.rmtree(_folder() / key / "__pycache__", ignore_errors=True)
            vars(module)["graph"] = _with_gradient(logp, variables, shapes, symbols, framed)
            _loaded[key] = _to_c(module)
    return Density(_loaded[key], numbers)


def _with_gradient(
    logp: Tensor,
    variables: Sequence[Tensor],
    shapes: Sequence[Any],
    symbols: Sequence[Tensor],
    framed: bool,
) -> Any:
    """A function of the position and the numbers.

    Numba optimises all of it again for each function that wraps it, so it is inlined instead.
    """
    logp = rewrite_graph(
        logp, include=("canonicalize", "stabilize", "local_check_parameter_to_ninf_switch")
    )
    slope = pt.concatenate([part.ravel() for part in pytensor.grad(logp, list(variables))])
    size = sum(int(np.prod(shape)) for shape in shapes)
    stored = [symbol.type.shape for symbol in symbols] + [(size,), (size, size)] * framed
    position = pt.vector(shape=(size,))
    numbers = pt.vector(shape=(sum(int(np.prod(shape)) for shape in stored),))
    arrays = split(numbers, stored)
    point = arrays[-2] + pt.dot(arrays[-1], position) if framed else position
    pairs = zip([*variables, *symbols], [*split(point, shapes), *arrays], strict=False)
    logp, slope = clone_replace([logp, slope], dict(pairs))
    outputs = [logp, pt.dot(slope, arrays[-1]) if framed else slope]
    function = pytensor.function(
        [position, numbers], vectorised(outputs), mode=numba_mode(), on_unused_input="ignore"
    )
    return numba.njit(inline="always")(
        numba_funcify_and_cache_key(function.maker.fgraph)[0].py_func
    )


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
        return numba.cfunc(_SIGNATURE, cache=True, error_model="numpy")(module.entry)


@cache
def _environment() -> list[str]:
    """What the machine code depends on besides the graph. Numba itself checks the processor."""
    packages = [version(name) for name in ("pymc", "pytensor", "numba", "numpy", "scipy")]
    files = (Path(__file__).with_stem(name) for name in ("compiled", "elementary", "vectorised"))
    return [
        sys.version,
        *packages,
        hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest(),
    ]
