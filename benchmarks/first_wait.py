"""What a new user waits for the compiler: python benchmarks/first_wait.py [OTHER_CHECKOUT]"""

from __future__ import annotations

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import print_table

HERE = Path(__file__).parents[1]
STEPS = ("First solve, from the start of Python", "First batch", "First compare", "All three")

_NEW_USER = """
import time
import edpfast as edp

marks = [0.0]
edp.solve("silva118").cost
marks.append(time.process_time())
edp.Solver("silva118").solve_many(cost_scale=[1 + hour / 240 for hour in range(24)])
marks.append(time.process_time())
if hasattr(edp, "compare"):
    edp.compare("silva118")
else:  # older versions have only the command
    from edpfast.cli import app
    app(["compare", "silva118"], standalone_mode=False)
marks.append(time.process_time())
print([after - before for before, after in zip(marks, marks[1:])] + marks[-1:])
"""


def waits(checkout: Path) -> list[float]:
    """CPU seconds for each of STEPS, in one new process with an empty cache."""
    with tempfile.TemporaryDirectory() as empty:
        own = {"NUMBA_CACHE_DIR": empty, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
        printed = subprocess.check_output(
            [sys.executable, "-c", _NEW_USER], cwd=checkout, env=os.environ | own, text=True
        )
    return json.loads(printed.splitlines()[-1])


def first_wait(other: Path | None = None, samples: int = 1) -> None:
    checkouts = [HERE, other.resolve()] if other else [HERE]
    turns = [[waits(checkout) for checkout in checkouts] for _ in range(samples)]
    rows = []
    for k, step in enumerate(STEPS):
        times = [statistics.median(turn[c][k] for turn in turns) for c in range(len(checkouts))]
        rows.append((step, *times, times[0] / times[1]) if other else (step, *times))
    header = ("Wait", "CPU s", *(("Other checkout", "Ratio") if other else ()))
    print_table("With an empty cache, on silva118", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="a checkout to measure in turns")
    parser.add_argument("--samples", type=int, default=1, help="each is a full compile")
    first_wait(**vars(parser.parse_args()))
