"""Cutting a study into parts, running a few at a time, and handing them back in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import CaseError, warn
from ..network.build import Network
from ..network.changes import Changes
from ..results.part import Part
from ..solving.found import MORE_TIME
from ..solving.losses import warn_of_odd_losses
from .progress import Progress, reporter
from .remote import Runner, on_executor
from .task import Task

Values = Callable[[int, int], Changes]  # the inputs of scenarios start to stop


def run_study(
    task: Task,
    count: int,
    values: Values,
    threads: int | None,
    executor: Any,
    progress: bool | Progress | None,
) -> Generator[Part, None, None]:
    """The parts in order. Closing the generator stops the work."""
    if threads is not None and not (isinstance(threads, Integral) and threads > 0):
        raise CaseError(f"threads is {threads!r}, but must be a whole number above 0.")
    if executor is None:
        running = _on_threads(task, int(threads or _cores()))
    else:
        running = on_executor(task, executor, _cores())
    size, finished, warned, timed_out = part_size(task.network, count), 0, False, 0
    with running as runner, reporter(progress, count) as report:
        waiting: deque[Callable[[], Part]] = deque()
        starts = deque(range(0, count, size))
        while starts or waiting:
            # Enough to keep every worker busy behind a slow part, and no more: memory stays flat.
            while starts and len(waiting) < 4 * runner.workers:
                start = starts.popleft()
                stop = min(start + size, count)
                waiting.append(runner.submit(values(start, stop), stop - start))
            part = waiting.popleft()()
            losses, ohmic = part.column("losses"), part.column("ohmic")
            warned = warned or warn_of_odd_losses(task.network, losses, ohmic)
            if task.network.shapes:
                timed_out += int(((part.status == 0) & (part.reason != "")).sum())
            finished += len(part.status)
            yield part
            report(finished, count)
    if timed_out:
        warn(
            f"{task.network.case.name}: the time limit ended the search in {timed_out:,} of the "
            f"scenarios. Each one's reason gives its gap. {MORE_TIME}"
        )


def gather(task: Task, count: int, parts: Iterable[Part]) -> Part:
    """The parts as one."""
    whole, start = task.blank_part(count), 0
    for part in parts:
        rows = slice(start, start + len(part.status))
        whole.status[rows], whole.reason[rows], whole.totals[rows] = part[:3]
        for name, array in part.arrays.items():
            whole.arrays[name][rows] = array
        start = rows.stop
    return whole


def part_size(network: Network, count: int) -> int:
    """Long enough that its cold start is a small share, short enough to spread and to stream.

    It does not depend on the number of workers, and so neither do the results.
    """
    by_memory = 200_000 // len(network.case.bus)
    return max(min(by_memory, -(-count // 32), 256), 8)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _on_threads(task: Task, threads: int) -> Iterator[Runner]:
    task.solve({}, 0)  # compiles in this thread, where Ctrl-C reaches it
    stop, pool = np.zeros(1, bool), ThreadPoolExecutor(threads, "edpfast")
    try:
        yield Runner(
            threads, lambda values, count: pool.submit(task.solve, values, count, stop).result
        )
    finally:
        stop[0] = True
        pool.shutdown(wait=False, cancel_futures=True)
