"""Deferring Ctrl-C through code that an exception would leave broken. This imports no Numba."""

from __future__ import annotations

import functools
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGALRM")]
_pending: list[Callable[[], object]] | None = None  # handlers to run; None unless deferring


class _Cancelled(BaseException):
    """Carries a handler's exception past Numba, which would catch and reword an `Exception`."""


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Python's signal handlers run when the outermost block ends, or at a `cancellation_point`."""
    global _pending
    if _pending is not None or threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: found for number in _SIGNALS if callable(found := signal.getsignal(number))}
    arrived: list[Callable[[], object]] = []

    def defer(number: Any, frame: Any) -> None:
        if _pending is arrived:
            arrived.append(functools.partial(handlers[number], number, frame))
        else:  # another signal cut short the restoring of handlers
            handlers[number](number, frame)

    def restore(number: signal.Signals) -> None:
        if signal.getsignal(number) is defer:  # a handler may have installed another
            signal.signal(number, handlers[number])

    try:
        _pending = arrived
        with ExitStack() as stack:
            for number in handlers:
                stack.callback(restore, number)
                with suppress(ValueError):  # a subinterpreter gets no signals
                    signal.signal(number, defer)
            yield
    except _Cancelled as cancelled:
        raise cancelled.args[0] from None
    finally:
        _pending = None
        for run in arrived:
            run()


def cancellation_point() -> None:
    """Run the deferred handlers now, where an exception does no harm."""
    while _pending and threading.current_thread() is threading.main_thread():
        try:
            _pending.pop(0)()
        except BaseException as error:
            raise _Cancelled(error) from None
