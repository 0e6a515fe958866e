"""Timing on a noisy machine, in this process or in a new one."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

HERE = Path(__file__).resolve().parent
Key = TypeVar("Key")


class Run(NamedTuple):
    cost: Any  # a number, or one for each scenario. NaN if the solver reports no optimum
    seconds: Any  # a number, or one for each of several calls
    details: Any = None


Contender = Callable[[], Run]


def stopwatch(function: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> Contender:
    """Time the whole call of a function that returns a cost."""
    return lambda: Run(*stopwatch(lambda: function(*arguments, **options)))


def take_turns(contenders: Mapping[Key, Contender], samples: int) -> dict[Key, Run]:
    """Each one's median cost and time, and the details of its last run.

    They take turns, so that a busy spell does not fall on one alone.
    """
    turns = [{key: run() for key, run in contenders.items()} for _ in range(samples)]
    return {
        key: last._replace(
            cost=np.median([turn[key].cost for turn in turns], axis=0),
            seconds=np.median([turn[key].seconds for turn in turns], axis=0),
        )
        for key, last in turns[-1].items()
    }


def on_one_core(contender: Contender) -> Contender:
    """A study's caller orders the scenarios beside its one worker. On Linux they share a core."""
    if not hasattr(os, "sched_setaffinity"):
        return contender

    def run() -> Run:
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})
        try:
            return contender()
        finally:
            os.sched_setaffinity(0, cores)

    return run


def python(*arguments: str, checkout: Path = HERE.parent, **environment: str) -> str:
    """What a new Python prints, with the edpfast of that checkout."""
    environment = os.environ | environment | {"PYTHONPATH": str(checkout)}
    return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)


def in_new_process(
    job: Callable[..., Any], *arguments: Any, checkout: Path = HERE.parent
) -> tuple[Any, float]:
    """What a function of jobs.py returns, and the peak memory of its process in MB."""
    call = json.dumps([job.__name__, arguments])
    printed = python(str(HERE / "jobs.py"), call, checkout=checkout)
    package, result, megabytes = json.loads(printed.splitlines()[-1])
    if not Path(package).samefile(checkout / "edpfast"):
        raise RuntimeError(f"The job imported {package}, which is not in {checkout}.")
    return result, megabytes
