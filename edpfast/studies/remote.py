"""Running chunks on an executor, whose workers receive the task once and keep it."""

from __future__ import annotations

import pickle
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..array_types import IndexArray
from ..errors import CaseError
from ..inputs.study import Changes
from ..results.chunk import ResultChunk
from .task import StudyTask

_TASKS_KEPT = 2  # by each worker process
_tasks: dict[str, StudyTask] = {}
_lock = threading.Lock()


Wait = Callable[[], None]


class Runner(NamedTuple):
    workers: int
    # Starts a group's chunks from its inputs. Each wait returns once that chunk's rows are filled.
    submit: Callable[[Changes, list[IndexArray], ResultChunk], list[Wait]]


@contextmanager
def on_executor(task: StudyTask, executor: Any, cores: int) -> Iterator[Runner]:
    if not hasattr(executor, "submit"):
        raise CaseError(
            f"executor is a {type(executor).__name__}, but must be a dask.distributed.Client or "
            "a concurrent.futures executor."
        )
    token, pickled = uuid.uuid4().hex, pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
    is_dask = isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))
    if is_dask and executor.status == "closed":
        raise CaseError("executor is a Dask client that has been closed.")
    workers = sum(executor.nthreads().values()) if is_dask else getattr(executor, "_max_workers", 0)
    workers, unfinished, sent = workers or cores, set(), 0

    def send(function: Callable[..., Any], *args: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = executor.submit(function, *args, **({"pure": False} if is_dask else {}))
        unfinished.add(future)
        return future

    def wait(future: Any) -> Any:
        result = future.result()
        unfinished.discard(future)
        return result

    def submit(changes: Changes, chunk: IndexArray, results: ResultChunk) -> Wait:
        nonlocal sent
        sent += 1
        own = {name: rows[chunk] if len(rows) > 1 else rows for name, rows in changes.items()}
        carried = shared if is_dask else pickled if sent <= workers else None
        future = send(solve_chunk, token, carried, own, len(chunk))
        return lambda: results.put(
            chunk, wait(future) or wait(send(solve_chunk, token, pickled, own, len(chunk)))
        )

    # As the result of a task, unlike scattered data, it outlives the workers that hold it.
    shared = send(bytes, pickled) if is_dask else None
    try:
        yield Runner(
            workers, lambda changes, chunks, results: [submit(changes, k, results) for k in chunks]
        )
    finally:
        for future in unfinished:
            future.cancel()


def solve_chunk(
    token: str, pickled: bytes | None, values: Changes, count: int
) -> ResultChunk | None:
    """Runs on a worker. None asks for the task, which this worker has not yet received."""
    with _lock:
        if token not in _tasks:
            if pickled is None:
                return None
            _tasks[token] = pickle.loads(pickled)
        task = _tasks[token]
        for old in list(_tasks)[:-_TASKS_KEPT]:
            del _tasks[old]
    return task.solve(values, count)
