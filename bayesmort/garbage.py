"""Keeping Python's garbage collector from searching the libraries' many objects again and again.

PyMC and its kin bring some 300,000 objects, which all last. Left alone, the collector spends over a
second on them in a script, which can be a fifth of its time.
"""

import atexit
import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from sys import modules
from types import ModuleType


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many objects and little garbage. That is collected afterwards."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def imported(name: str) -> ModuleType:
    """The module. If it is new, all objects then count as old, so that they are seldom searched."""
    if name not in modules:
        with collector_paused():
            import_module(name)
            if not gc.get_freeze_count():  # or a program that has frozen objects would lose that
                gc.freeze()
                gc.unfreeze()
        _spare_the_last_search()
    return import_module(name)


@cache
def _spare_the_last_search() -> None:
    atexit.register(_leave_the_rest_to_the_system)


def _leave_the_rest_to_the_system() -> None:
    """At exit, unless a file is still open for writing, which only that search might flush."""
    files = (each for each in gc.get_objects() if type(each) is io.FileIO and not each.closed)
    if not any(file.writable() and file.fileno() > 2 for file in files):
        gc.freeze()
