"""A pause in Python's garbage collector, for work that makes very many lasting objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """While libraries are imported or graphs are built, it would search them again and again.

    That takes about a quarter of the time. What was made in the pause then counts as old, so it is
    searched only by the next full collection.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # or a program that has frozen objects would lose that
            gc.freeze()
            gc.unfreeze()
        gc.enable()
