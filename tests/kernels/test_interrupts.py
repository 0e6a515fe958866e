"""A signal at any moment raises its handler's exception, and what follows still works.

Each test has a process of its own, since the fault is a crash.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import edpfast

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and timers")

# A timer's signal arrives on time, where one from another thread would wait for the GIL.
SHOOT = """
import signal, time
import numpy as np

signal.signal(signal.SIGALRM, signal.default_int_handler)

def interrupt(call, delay):
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            call()
    except KeyboardInterrupt:
        return
    raise AssertionError("the interrupt was lost")
"""
PUBLIC_CALLS = """
import edpfast as edp

grid, valves = edp.Solver("rts73"), edp.Solver("valve3")
secure = edp.Solver("rts73", contingencies="all")
load = np.linspace(5000, 6000, 8)
calls = {
    "solve": lambda: [grid.solve(load=total, warm=True).cost for total in (5000, 7000)],
    "horizon": lambda: grid.solve_horizon(load=load, ramp_up=60, window=4).cost,
    "study": lambda: grid.solve_many(load=load, threads=1).cost,
    "search": lambda: valves.solve().cost,
    "contingencies": lambda: secure.solve().cost,
    "commitment": lambda: grid.solve_horizon(load=load, commit=True, window=4).cost,
}
for name, call in calls.items():
    expected, began = call(), time.process_time()
    call()
    duration = time.process_time() - began
    for share in np.linspace(0.02, 1, 25):
        interrupt(call, share * duration)
        np.testing.assert_allclose(call(), expected, rtol=1e-7)
    print(name)
"""
# The signal comes at the n-th call or return in the modules of threads, for each n.
THREADS = """
import itertools, signal, sys
import edpfast as edp

signal.signal(signal.SIGINT, signal.default_int_handler)
solver = edp.Solver("rts73")
expected = solver.solve_many(load=[5000, 6000], threads=1).cost

for n in itertools.count():
    left = iter(range(n, -1, -1))

    def count(frame, event, argument):
        module = frame.f_globals.get("__name__", "")
        if module.startswith(("threading", "concurrent")) and next(left) == 0:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    try:
        sys.setprofile(count)
        found = solver.solve_many(load=[5000, 6000], threads=1).cost
        sys.setprofile(None)
    except KeyboardInterrupt:
        continue
    if next(left, None) is not None:
        break
print(n > 50, (found == expected).all())
"""
LONG_SEARCH = """
import edpfast as edp

solver = edp.Solver("rts_gmlc/2020-01-27")
expected = solver.solve_horizon(gap=0.02).total_cost
for delay in 0.1, 1.0:
    interrupt(lambda: solver.solve_horizon(gap=0, time_limit=np.inf), delay)
print(solver.solve_horizon(gap=0.02).total_cost == expected)
"""
KERNELS = """
from typing import NamedTuple
from edpfast.kernels.compiling import jit

class Sum(NamedTuple):
    total: float
    terms: int

@jit.portable
def harmonic(n):
    total = 0.0
    for k in range(n):
        total += 1 / (k + 1)
    return total

def named(n):
    return Sum(harmonic(n), n)
"""
RESULTS = """
def nested(n):
    return n, Sum(harmonic(n), n)

def array(n):
    return np.full(2, harmonic(n))

for entry in jit.kernel(named), jit.summing_kernel(nested), jit.compiled(array):
    entry(2)
    for _ in range(5):
        interrupt(lambda: entry(10**6), 1e-4)
    print(repr(entry(2)))
"""
# The signal comes at the n-th call of a Python function, for ever larger n.
FIRST_CALL = """
import gc, signal, sys

gc.disable()  # or the signal could land in the finaliser of a kernel that this test has dropped

def stop(number, frame):
    raise LookupError("the user's own")

def is_interrupted(n):
    entry, left = jit.kernel(named), iter(range(n, -1, -1))

    def count(frame, event, argument):
        if event == "call" and next(left) == 0:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGTERM)

    try:
        sys.setprofile(count)
        entry(2)
        sys.setprofile(None)
    except LookupError as error:
        assert error.args == ("the user's own",)
        return True
    assert next(left, None) is not None, "the interrupt was lost"
    return False

signal.signal(signal.SIGTERM, stop)
for stage in "compiling", "loading":
    n = 1
    while is_interrupted(n):
        n += 1 + n // 8
    print(stage, n > 100, jit.kernel(named)(2), signal.getsignal(signal.SIGTERM) is stop)
"""


def run(tmp_path, code):
    (script := tmp_path / "script.py").write_text(code)
    environment = os.environ | {"PYTHONPATH": str(Path(edpfast.__file__).parents[1])}
    ended = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=900
    )
    assert ended.returncode == 0, ended.stderr
    assert "Exception ignored" not in ended.stderr
    return ended.stdout.splitlines()


def test_each_kind_of_solve_stops_and_its_solver_stays_right(tmp_path):
    finished = run(tmp_path, SHOOT + PUBLIC_CALLS)
    assert finished == ["solve", "horizon", "study", "search", "contingencies", "commitment"]


def test_an_interrupt_breaks_no_lock_of_a_studys_threads(tmp_path):
    assert run(tmp_path, THREADS) == ["True True"]


def test_a_search_for_a_commitment_that_would_take_hours_stops(tmp_path):
    assert run(tmp_path, SHOOT + LONG_SEARCH) == ["True"]


def test_an_interrupt_in_a_kernel_waits_until_its_result_is_boxed(tmp_path):
    named = "Sum(total=1.5, terms=2)"
    assert run(tmp_path, SHOOT + KERNELS + RESULTS) == [named, f"(2, {named})", "array([1.5, 1.5])"]


@pytest.mark.skipif("NUMBA_DISABLE_JIT" in os.environ, reason="nothing is compiled")
def test_a_handlers_own_exception_comes_through_typing_compiling_and_loading(tmp_path):
    assert run(tmp_path, KERNELS + FIRST_CALL) == [
        f"{stage} True Sum(total=1.5, terms=2) True" for stage in ("compiling", "loading")
    ]
