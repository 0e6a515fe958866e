"""Timing on a noisy machine, peak memory, and Markdown tables."""

from __future__ import annotations

import ctypes
import math
import multiprocessing
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

Key = TypeVar("Key")
Result = TypeVar("Result")
Clocked = Callable[[], float]  # runs something, and returns its seconds

_PEAK = """
import pathlib, re, resource, sys
status = pathlib.Path("/proc/self/status")
# On Linux, ru_maxrss starts from the parent's size.
kb = int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]) if status.exists() else None
print(kb * 1024 if kb else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def clocked(function: Callable[[], object]) -> Clocked:
    def run() -> float:
        began = time.perf_counter()
        function()
        return time.perf_counter() - began

    return run


def on_one_core(function: Callable[[], object]) -> Clocked:
    """A study's caller plans the route beside its one worker. On Linux they must share a core."""
    if not hasattr(os, "sched_setaffinity"):
        return clocked(function)

    def run() -> float:
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})
        try:
            return clocked(function)()
        finally:
            os.sched_setaffinity(0, cores)

    return run


def medians(runs: Mapping[Key, Clocked], samples: int, warm_up: bool = True) -> dict[Key, float]:
    """Each one's median time over the same number of samples, after one run that does not count.

    They take turns, so that a busy spell does not fall on one alone.
    """
    turns = [{key: run() for key, run in runs.items()} for _ in range(warm_up + samples)]
    return {key: statistics.median(turn[key] for turn in turns[warm_up:]) for key in runs}


def with_memory_held(function: Callable[[], Result]) -> Result:
    """Call it in a new process that gives no freed memory back to the system. It needs glibc."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _hold_memory) as process:
        return process.submit(function).result()


def _hold_memory() -> None:
    trim_threshold, mmap_max = -1, -4  # as in malloc.h
    mallopt = ctypes.CDLL(None).mallopt
    if not (mallopt(trim_threshold, -1) and mallopt(mmap_max, 0)):
        raise OSError("The C library refused to hold on to freed memory.")


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new process that runs this code. NaN on Windows."""
    if sys.platform == "win32":
        return math.nan
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path[:0] = [{str(Path(__file__).parent)!r}]\n{code}\n{_PEAK}",
    ]
    return int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1]) / 1e6


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    header = list(header)
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
