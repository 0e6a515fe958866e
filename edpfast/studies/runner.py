"""Running a few of a study's chunks at a time, and handing back its results in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from numbers import Integral
from queue import SimpleQueue
from typing import Any

import numpy as np

from ..array_types import IndexArray
from ..errors import CaseError
from ..inputs.study import Changes, Study, expand, single_periods
from ..kernels.compiling.signals import signals_deferred
from ..network.constraints.emergency_ratings import left_behind, warn_if_left_behind
from ..network.network import Network
from ..results.chunk import ResultChunk
from ..solving.caveats import StudyCaveats
from ..solving.losses import warn_of_odd_losses
from .progress import Progress, reporter
from .remote import Runner, Wait, on_executor
from .solve_order import ChunkSizes, chunk_sizes, ordered_chunks
from .task import StudyTask


def run_study(
    task: StudyTask,
    study: Study,
    threads: int | None,
    executor: Any,
    progress: bool | Progress | None,
    out: ResultChunk | None = None,
    quiet: bool = False,
) -> Generator[ResultChunk, None, None]:
    """The results in order, a few at a time, as rows of `out` if that is given.

    Closing the generator stops the work. A `quiet` run does not warn of emergency ratings again.
    """
    threads = thread_count(threads)
    if executor is None:
        running = _on_threads(task, threads)
    else:
        running = on_executor(task, executor, _cores())
    sizes, finished, warned = chunk_sizes(task.network, study, task.warm), 0, False
    caveats, behind = StudyCaveats(), set[int]()
    with running as runner, reporter(progress, study.size) as report:
        for count, done in _in_turn(runner, task, study, sizes, out):
            if done is not None:
                losses, ohmic = done.column("losses"), done.column("ohmic")
                warned = warned or warn_of_odd_losses(task.network, losses, ohmic)
                caveats.add(done.reason[done.status == 0])
                if done.binding is not None and "rating" in study.changes and not quiet:
                    first = finished + count - len(done.status)
                    behind.update(_left_behind(task.network, study, first, done.binding))
                for start in range(0, len(done.status), sizes.chunk):
                    yield done.rows(slice(start, start + sizes.chunk))
            finished += count
            report(finished, study.size)
    warn_if_left_behind(task.network.case, behind)
    caveats.warn(task.network.case.name)


def gather(
    task: StudyTask,
    study: Study,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | Progress | None = False,
) -> ResultChunk:
    """The results of all scenarios as one."""
    out = task.blank_chunk(study.size)
    with closing(run_study(task, study, threads, executor, progress, out)) as chunks:
        deque(chunks, maxlen=0)
    return out


def _left_behind(network: Network, study: Study, first: int, binding: Any) -> Iterator[int]:
    """`binding` lists the outages that bind in each scenario from `first` on."""
    ratings = study.only("rating", "emergency_rating")
    for s, outages in enumerate(binding, first):
        if outages:
            branches = np.array([branch for branch, *_ in outages])
            yield from left_behind(network.case, expand(network, ratings.part(s, s + 1)), branches)


def _in_turn(
    runner: Runner, task: StudyTask, study: Study, sizes: ChunkSizes, out: ResultChunk | None
) -> Iterator[tuple[int, ResultChunk | None]]:
    """As each chunk ends: its length, and its group's results if it is the last of that."""
    waiting: deque[tuple[Wait, int, ResultChunk | None]] = deque()
    starts = deque(range(0, study.size, sizes.group))
    while starts or waiting:
        # Enough to keep every worker busy behind a slow chunk, and no more: memory stays flat.
        while starts and len(waiting) < 2 * runner.workers:
            start = starts.popleft()
            stop = min(start + sizes.group, study.size)
            results = out.rows(slice(start, stop)) if out else task.blank_chunk(stop - start)
            chunks = ordered_chunks(changes := study.part(start, stop), stop - start, sizes)
            for wait, chunk in zip(runner.submit(changes, chunks, results), chunks, strict=True):
                waiting.append((wait, len(chunk), results if chunk is chunks[-1] else None))
        wait, count, done = waiting.popleft()
        wait()
        yield count, done


def thread_count(threads: int | None) -> int:
    """By default, one for each core."""
    if threads is not None and not (isinstance(threads, Integral) and threads > 0):
        raise CaseError(f"threads is {threads!r}, but must be a whole number above 0.")
    return int(threads or _cores())


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _on_threads(task: StudyTask, threads: int) -> Iterator[Runner]:
    task.solve({}, 0)  # compiles in this thread, where Ctrl-C reaches it
    stop, pools = np.zeros(1, bool), [ThreadPoolExecutor(threads, "edpfast")]

    def submit(changes: Changes, chunks: list[IndexArray], results: ResultChunk) -> list[Wait]:
        scenarios = single_periods(task.network, changes, share=True)
        with signals_deferred():
            futures = (pools[0].submit(task.fill, results, scenarios, k, stop) for k in chunks)
            return [*map(_wait_for, futures)]

    try:
        yield Runner(threads, submit)
    finally:
        stop[0] = True
        with signals_deferred():  # it is freed here, since its finaliser would swallow Ctrl-C
            pools.pop().shutdown(wait=False, cancel_futures=True)


def _wait_for(future: Future[None]) -> Wait:
    """Ctrl-C inside a future's own methods can break its lock. A `SimpleQueue` is safe."""
    done: SimpleQueue[object] = SimpleQueue()
    future.add_done_callback(done.put)

    def wait() -> None:
        done.get()
        with signals_deferred():
            future.result()

    return wait
