"""Importing, compiling and caching, each in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edpfast

PACKAGE = Path(edpfast.__file__).parent
# A kernel that calls a formula in another file.
FLOW = """
import numpy as np
from edpfast.kernels.model import problem
from edpfast.kernels.results import readout
one, index = np.ones(1), np.zeros(1, np.uint32)
lines = problem.Lines(index, index + 1, index, 10 * one, 0 * one, 0 * one, one)
at_from, at_to = np.empty((2, 1))
readout.flows(lines, one, 1.0, np.array([0.5, 0, 0, 0]), at_from, at_to)
print(at_from[0])
"""


def python(code, folder=PACKAGE.parent, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    result = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=folder,
        env=inherited | environment,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result


@pytest.fixture
def install(tmp_path):
    """A copy of the package."""
    shutil.copytree(PACKAGE, tmp_path / "edpfast", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_import_is_light():
    heavy = "{'numpy', 'numba', 'scipy', 'pandas', 'matplotlib', 'typer', 'rich'}"
    assert python(f"import sys, edpfast; print({heavy} & set(sys.modules))").stdout == "set()\n"


def test_compiling_is_announced_once_and_again_only_after_an_upgrade(install):
    first, second = python(FLOW, install), python(FLOW, install)
    assert (first.stdout, first.stderr.count("compiling")) == ("5.0\n", 1)
    assert (second.stdout, second.stderr) == ("5.0\n", "")
    callee = install / "edpfast/kernels/model/equations.py"
    callee.write_text(
        callee.read_text("utf-8").replace("return b * delta +", "return 2 * b * delta +"), "utf-8"
    )
    assert python(FLOW, install).stdout == "10.0\n"
    assert len(list(install.glob("edpfast/kernels/results/__pycache__/*.nbi"))) == 1


def test_a_damaged_cache_is_compiled_again(install):
    python(FLOW, install)
    for suffix in ("nbc", "nbi"):
        for path in install.glob(f"edpfast/kernels/results/__pycache__/*.{suffix}"):
            path.write_bytes(path.read_bytes()[:40])
        assert python(FLOW, install).stdout == "5.0\n"
    assert python(FLOW, install).stderr == ""


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder as Linux does")
def test_a_read_only_install_uses_the_users_cache_or_none(install):
    # Files where folders should be, since root can write to any folder.
    for blocked in ("edpfast/kernels/results/__pycache__", "blocked"):
        (install / blocked).touch()
    home = {"XDG_CACHE_HOME": str(install / "home")}
    assert [python(FLOW, install, **home).stderr == "" for _ in range(2)] == [False, True]
    result = python(FLOW, install, XDG_CACHE_HOME=str(install / "blocked"))
    assert (result.stdout, "NUMBA_CACHE_DIR" in result.stderr) == ("5.0\n", True)


def test_the_kernels_also_run_as_plain_python():
    """With the JIT off, NumPy checks every index that compiled code takes on trust."""
    code = """
import sys; sys.path.insert(0, 'tests/support')
import edpfast as edp, grids
cases = [grids.meshed(), *map(grids.random_grid, range(12))]
for case in cases:
    solver = edp.Solver(case, method='hu', shed_cost=1e3, formulation='powermodels')
    print(*solver.solve_many(cost_scale=[1, 1.1], keep=('mu_flow', 'lmp')).cost)
details = ('flow_to', 'mu_angle', 'mu_pmin', 'mu_pmax', 'lmp_loss')
loads = [900 + 37 * hour % 300 for hour in range(20)]
batch = edp.Solver('case5').solve_many(load=loads, keep=details)
print(*(abs(getattr(batch, name)).sum() for name in details))
print(edp.solve('silva14').cost, edp.solve('case5').lmp_loss.sum())
"""
    root = Path(__file__).parents[2]
    plain, compiled = python(code, root, NUMBA_DISABLE_JIT="1"), python(code, root)
    found, expected = ([float(word) for word in run.stdout.split()] for run in (plain, compiled))
    assert found == pytest.approx(expected, rel=1e-7)


def test_the_users_own_named_tuples_are_left_alone():
    code = """
import collections, numba, edpfast
edpfast.Solver
Pair = collections.namedtuple('Pair', 'size solve')
print(numba.njit(lambda pair: pair.size + pair.solve)(Pair(1, 2)))
"""
    assert python(code).stdout == "3\n"
