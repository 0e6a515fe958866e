"""Importing, compiling and caching, each in a process of its own."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import edpfast
from edpfast.kernels.compiling import notices
from edpfast.kernels.compiling.selection import FIRST_TESTED, FIRST_UNTESTED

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
PIPELINE = "from edpfast.kernels.compiling.selection import TUNED; print(TUNED)"


def python(code, folder=PACKAGE.parent, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "EDPFAST_"))}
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
    heavy = "{'numpy', 'numba', 'scipy', 'pandas', 'matplotlib', 'typer', 'rich', 'tqdm'}"
    loaded = f"import sys; print({heavy} & set(sys.modules))"
    assert python(f"import edpfast; {loaded}").stdout == "set()\n"
    helped = "from edpfast.cli import app; app(['schedule', '--help'], standalone_mode=False)"
    beyond_typer = f"import sys, typer; own = set(sys.modules); {helped}; "  # it may load Rich
    beyond_typer += f"print({heavy} & set(sys.modules) - own)"
    assert python(beyond_typer).stdout.endswith("\nset()\n")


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


def test_each_long_compile_is_announced_but_not_each_kernel(monkeypatch, capsys):
    monkeypatch.setattr(notices, "_announced", set())
    functions = ["kernels.model.a.f", "kernels.limits.b.g", "core.c.solve", "kernels.model.a.h"]
    for path in [*functions, "kernels.horizon.d.f", "kernels.horizon.e.g", "core.c.solve"]:
        module, _, name = f"edpfast.{path}".rpartition(".")
        notices.announce(SimpleNamespace(__module__=module, __name__=name), "")
    assert re.findall("compiling the (.*) for this", capsys.readouterr().err) == [
        "kernels",
        "solver's loop solve",
        "horizon kernels",
        "solver's loop solve",
    ]


def test_the_caches_digest_covers_all_that_can_be_compiled_in():
    """It hashes kernels/ and a function's own folder. These two modules hold no values."""
    harmless = ("edpfast.array_types", "edpfast.errors", "edpfast.kernels")
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).parts
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = ".".join([*parts[: -node.level], node.module or ""])
                if parts[1] in ("core", "kernels"):
                    assert module.startswith((*harmless, f"edpfast.{parts[1]}")), path
                elif module.endswith("compiling.jit"):
                    assert [name.name for name in node.names] == ["cache_folders"], path


def test_each_processor_and_pipeline_has_files_of_its_own(install):
    settings = [{}, {"NUMBA_CPU_NAME": "generic"}, {"EDPFAST_TUNED_PIPELINE": "0"}]
    assert {python(FLOW, install, **setting).stdout for setting in settings} == {"5.0\n"}
    assert len(list(install.rglob("*.1.nbc"))) == 3


def test_a_numba_that_lacks_an_internal_compiles_in_its_own_way(install):
    moved = "from numba.core import untyped_passes; del untyped_passes.InlineClosureLikes"
    assert python(moved + FLOW + PIPELINE, install).stdout == "5.0\nFalse\n"


def test_an_untested_numba_gets_its_own_pipeline_and_no_cache(install):
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(0, 999))"
    result = python(newer + FLOW + PIPELINE, install)
    assert (result.stdout, "Install a Numba that" in result.stderr) == ("5.0\nFalse\n", True)
    assert not list(install.rglob("*.nb?"))


def test_the_tested_versions_of_numba_are_those_that_pip_may_install():
    first, beyond = (".".join(map(str, v)) for v in (FIRST_TESTED, FIRST_UNTESTED))
    assert f'"numba>={first},<{beyond}"' in (PACKAGE.parent / "pyproject.toml").read_text("utf-8")
    assert python(PIPELINE).stdout == "True\n"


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


def test_the_users_own_numba_code_is_left_alone():
    """Its LLVM code is the same before and after, and no global of Numba's is replaced."""
    code = """
import collections, gc, re, signal, sys
import numba, numpy as np
from numba.extending import overload_method

Pair = collections.namedtuple('Pair', 'size factor')
overload_method(numba.types.BaseNamedTuple, 'solve')(lambda pair: lambda pair: 7)

def own(pair, x):
    return Pair(min(pair.size, int(x[0])) + pair.solve(), max(x[1:][0], 0.5) * pair.factor - 1)

def observe():
    compiled = numba.njit(own)
    print(tuple(compiled(Pair(1, 2.0), np.array([3.0, 4.0]))))
    code = compiled.inspect_llvm(compiled.signatures[0])
    return re.findall(r'^  (?:\\S+ = )?(\\w+(?: contract| reassoc)*)', code, re.M)

def state():
    modules = [m for name, m in sys.modules.items() if name.startswith(('numba', 'llvmlite'))]
    classes = [c for m in modules for c in vars(m).values() if isinstance(c, type)]
    return {
        (owner, name): value
        for owner in modules + classes
        for name, value in vars(owner).items()
        if callable(value) or owner is numba.config
    }

instructions, before, handler = observe(), state(), signal.getsignal(signal.SIGINT)
import edpfast
edpfast.solve('silva14')
from edpfast.kernels.compiling import jit
numba.njit(**jit._KERNEL)(lambda x: min(1, int(x[0])) + max(x[1:][0], 0.5))(np.ones(2))
after = state()
print([key for key in before if before[key] is not after[key] and before[key] != after[key]])
print(observe() == instructions, gc.isenabled(), signal.getsignal(signal.SIGINT) is handler)
"""
    assert python(code).stdout.splitlines() == ["(8, 7.0)", "[]", "(8, 7.0)", "True True True"]
