"""A model's log density and gradient as machine code, which is compiled once and kept on disk.

Compiling takes far longer than sampling. So the data and their sizes are passed in at run time, and
the code is kept under the digest of the remaining graph, in PyTensor's `base_compiledir`. Any later
fit of the same specification finds it there. A graph that has no digest is compiled for each fit.
"""

import ctypes
import hashlib
import sys
import uuid
import warnings
from collections.abc import Sequence
from contextlib import suppress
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
from bayesmort.inference.jit import c_function
from bayesmort.inference.packing import packed, unpacked
from bayesmort.inference.template import Template
from bayesmort.inference.vectorised import vectorised

_VECTOR = CPointer(double)
_SIGNATURE = int64(uint64, _VECTOR, _VECTOR, _VECTOR, _VECTOR)
_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
# nutpie's calling convention. It takes a positive status, or a NaN, as a divergence. The numbers
# are their count, whether there is a frame, the packed arrays, and then any frame.
_ENTRY = b"""\
import numba
import numpy as np


def entry(count, position, gradient, density, start):
    density[0], size = np.nan, np.int64(count)
    numbers, point = numba.carray(start, int(start[0])), numba.carray(position, size)
    axes = numbers[-size * size :].reshape(size, size) if start[1] else np.empty((0, 0))
    if start[1]:
        point = np.dot(axes, point)
        for at in range(size):
            point[at] += numbers[at - size * (size + 1)]
    value, found = graph(point, numbers[2:])
    density[0], slope = value.item(), np.ascontiguousarray(found)
    if start[1]:
        slope = np.dot(slope, axes)
    for at in range(size):
        gradient[at] = slope[at]
        if not np.isfinite(slope[at]):
            return 3
    return 0 if np.isfinite(density[0]) else 4
"""
_SOURCES = ("compat", "compiled", "elementary", "fingerprint", "packing", "template", "vectorised")
_LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")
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
        """The density at `origin + axes @ position`."""
        return Density(self.function, _counted(True, [self.numbers[2:], origin, axes]))


def compile_density(template: Template, *, fresh: bool = False, progress: bool = False) -> Density:
    """With `fresh`, no cache is read, neither ours nor PyTensor's, and our entry is replaced."""
    key = template.key and _digest(template.key, *_environment())
    if key and not fresh and key in _loaded:
        function = _loaded[key]
    else:
        function = _machine_code(template, key, fresh, progress)
    if key:
        _loaded[key] = function
    return Density(function, _counted(False, [packed(template.shapes, template.arrays)]))


def _machine_code(template: Template, key: str | None, fresh: bool, progress: bool) -> Any:
    module, keep = _entry_module(key)
    if keep and not fresh:
        with suppress(numba.TypingError):  # nothing is kept, so Numba looked for `graph`
            return _to_c(module, keep)
    if progress:
        print("Compiling the model." + " Later fits reuse the code." * keep, flush=True)
    if key and not fresh:
        with suppress(Exception):  # PyTensor's cache of single Ops may be damaged
            vars(module)["graph"] = _with_gradient(template)
            return _to_c(module, keep)
    with pytensor.config.change_flags(numba__cache=False):
        vars(module)["graph"] = _with_gradient(template)
        return _to_c(module, keep, fresh=True)


def _counted(framed: bool, parts: Sequence[Any]) -> np.ndarray:
    numbers = np.concatenate([[0.0, framed], *map(np.ravel, parts)])
    numbers[0] = len(numbers)
    return numbers


def _with_gradient(template: Template) -> Any:
    """A function of the position and the packed arrays.

    Numba optimises all of it again for each function that wraps it, so it is inlined instead.
    """
    logp, variables, arrays = template.symbols()
    logp = rewrite_graph(
        logp, include=("canonicalize", "stabilize", "local_check_parameter_to_ninf_switch")
    )
    slope = pt.concatenate([part.ravel() for part in pytensor.grad(logp, variables)])
    position, numbers = pt.dvectors(2)
    outputs = clone_replace([logp, slope], unpacked(position, numbers, variables, arrays))
    function = pytensor.function([position, numbers], vectorised(outputs), mode=numba_mode())
    return numba.njit(inline="always")(
        numba_funcify_and_cache_key(function.maker.fgraph)[0].py_func
    )


def _folder() -> Path:
    return Path(pytensor.config.base_compiledir) / "bayesmort"


def _entry_module(key: str | None) -> tuple[ModuleType, bool]:
    """A new module with the function `entry`, and whether its code can be kept on disk.

    Numba keeps a function's code under the path of its source file, so each entry is given one.
    """
    name = key or uuid.uuid4().hex
    file = _folder() / name / "entry.py"
    keep = key is not None and _write_entry(file)
    module = sys.modules[f"_bayesmort_{name}"] = ModuleType(f"_bayesmort_{name}")
    module.__file__ = str(file)
    exec(compile(_ENTRY, file, "exec"), vars(module))
    return module, keep


def _write_entry(file: Path) -> bool:
    """Whether the file is now in place."""
    try:
        if not file.is_file() or file.read_bytes() != _ENTRY:
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file) as scratch:
                scratch.write_bytes(_ENTRY)
    except OSError:
        return False
    return True


def _to_c(module: ModuleType, keep: bool, fresh: bool = False) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
        return c_function(module.entry, _SIGNATURE, keep=keep, fresh=fresh)


def _environment() -> list[Any]:
    """What the machine code depends on besides the graph. Numba itself checks the processor."""
    return [*_software(), pytensor.config.floatX, pytensor.config.numba__fastmath]


@cache
def _software() -> list[str]:
    code = b"".join(Path(__file__).with_stem(name).read_bytes() for name in _SOURCES)
    return [sys.version, *map(version, _LIBRARIES), _digest(code)]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
