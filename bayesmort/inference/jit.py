"""Numba's compilers, with a disk cache that never stops a fit.

Numba's own cache raises an error if no folder can be written, raises one on every later run once
a file is damaged, and runs damaged machine code if the file can still be read.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like `numba.njit(cache=True, **options)`."""

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)
        _give_cache(dispatcher, function)
        return dispatcher

    return decorate


def c_function(
    function: Callable[..., Any], signature: Any, *, keep: bool = True, fresh: bool = False
) -> Any:
    """Like `numba.cfunc`. `keep` turns the cache on, and `fresh` first empties it."""
    from numba.core.ccallback import CFunc

    compiled: Any = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
    )
    if keep:
        _give_cache(compiled, function)
    if fresh:
        with suppress(OSError):
            compiled._cache.flush()
        compiled._cache.load_overload = lambda *_: None  # also where it cannot be emptied
    compiled.compile()
    return compiled


def _give_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """Without a writable folder, or if Numba's classes have changed, it goes without."""
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        compiled._cache = _mending_cache()(function)


@cache
def _mending_cache() -> Any:
    from numba.core.caching import CompileResultCacheImpl, FunctionCache
    from numba.core.serialize import dumps

    class WithChecksum(CompileResultCacheImpl):
        def reduce(self, result: Any) -> tuple[bytes, bytes]:
            content = dumps(super().reduce(result))
            return hashlib.sha256(content).digest(), content

        def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
            checksum, content = stored
            if hashlib.sha256(content).digest() != checksum:
                raise ValueError("The machine code is damaged.")
            return super().rebuild(context, pickle.loads(content))

    class MendingCache(FunctionCache):
        _impl_class = WithChecksum

        def load_overload(self, signature: Any, context: Any) -> Any:
            """None makes Numba compile the function, and save it again."""
            try:
                return super().load_overload(signature, context)
            except Exception:  # a damaged pickle can raise anything
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: Any, result: Any) -> None:
            with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
                super().save_overload(signature, result)

    return MendingCache
