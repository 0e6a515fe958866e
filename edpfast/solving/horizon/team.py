"""The threads that solve one horizon, and the memory that its windows use in turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ...kernels.compiling.signals import signals_deferred
from ...kernels.model.problem import Vector

_LINE = 8  # numbers in a cache line
_NONE = np.empty(0)


class Team:
    """The caller and up to `threads` − 1 helpers. It serves one back end at a time."""

    def __init__(self, threads: int = 1) -> None:
        self.threads, self._memory = threads, dict[Hashable, tuple[Vector, Vector]]()
        self._helpers = ThreadPoolExecutor(max(threads - 1, 1), "edpfast")  # they start when needed
        self._compiled: set[Callable[..., None]] = set()
        self._running: tuple[Callable[..., None], tuple[Any, ...], list[Future[None]]] | None = None

    def start(self, kernel: Callable[..., None], *arguments: Any, threads: int) -> None:
        """Set helpers on `kernel(*arguments, queue, thread)`. The caller joins in `finish`."""
        self.finish()
        arguments += (np.zeros(1, np.int64),)
        # The caller compiles alone, where Ctrl-C reaches it.
        futures = []
        if threads > 1 and kernel in self._compiled:
            with signals_deferred():  # Ctrl-C inside a future's methods can break its lock
                futures = [self._helpers.submit(kernel, *arguments, k) for k in range(1, threads)]
        self._running = kernel, arguments, futures

    def finish(self) -> None:
        if self._running:
            (kernel, arguments, futures), self._running = self._running, None
            kernel(*arguments, 0)
            self._compiled.add(kernel)
            for future in futures:
                with signals_deferred():
                    if not future.cancel():  # nobody waits for a helper that has not begun
                        future.result()

    def memory(self, name: Hashable, *shape: int) -> Vector:
        """The same, until more is asked for. The system takes long to supply fresh pages."""
        whole, part = self._memory.get(name, (_NONE, _NONE))
        if part.shape != shape:
            if len(whole) < (size := math.prod(shape)):
                whole = np.empty(size + size // 2 + _LINE)
                whole = whole[-whole.ctypes.data // 8 % _LINE :]
            _, part = self._memory[name] = whole, whole[:size].reshape(shape)
        return part

    def close(self) -> None:
        with signals_deferred():
            self._helpers.shutdown(cancel_futures=True)
        self._memory, self._running = {}, None  # results that are kept refer to the team
