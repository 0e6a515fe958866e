"""Pausing the garbage collector. This imports no Numba, so the command may use it early."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 100_000  # new objects


@contextmanager
def collector_paused() -> Iterator[None]:
    """Importing Numba and compiling make millions of objects and little garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
                # Into the oldest generation at once, and not through each younger one's collection.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
