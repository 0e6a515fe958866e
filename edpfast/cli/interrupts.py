"""Ctrl-C, and a job queue's SIGTERM, end a command with one KeyboardInterrupt."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """After either signal the block raises KeyboardInterrupt, whatever a library made of it."""
    arrived: list[int] = []
    report = sys.unraisablehook

    def interrupt(number: int, frame: object) -> None:
        arrived.append(number)
        raise KeyboardInterrupt

    def repeat(event: Any) -> None:
        """Python drops an exception in a finaliser or a callback, so send the signal again."""
        if arrived and isinstance(event.exc_value, KeyboardInterrupt):
            timer = threading.Timer(0.01, _thread.interrupt_main, arrived[-1:])
            stack.callback(timer.cancel)
            timer.start()
        else:
            report(event)

    try:
        with ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                stack.callback(setattr, sys, "unraisablehook", report)
                sys.unraisablehook = repeat
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) != signal.SIG_IGN:
                        stack.callback(signal.signal, number, signal.signal(number, interrupt))
            yield
    finally:
        if arrived:
            raise KeyboardInterrupt
