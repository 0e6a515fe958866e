"""`edpfast compile`. Numba chooses its folders on import, so each run has a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import edpfast

COMMAND = "import sys; from edpfast.cli import main; main(['compile', *sys.argv[1:]])"
# One small kernel in place of the solve's fifty.
QUICK = """
import numpy as np
from edpfast.cli import warmup
from edpfast.kernels.limits import start
warmup.for_solve = lambda: start.copy(np.ones(1), np.ones(1))
"""
# Root can write anywhere, so the refusals are staged.
REFUSE = "def refuse(*args, **keywords): raise PermissionError(13, 'Permission denied')\n"
READ_ONLY = REFUSE + "import tempfile; tempfile.TemporaryFile = refuse\n"
CANNOT_SAVE = REFUSE + "import os; os.replace = refuse\n"
# A read-only folder serves if it is filled, as this checkout's own may be.
UNFILLED = """
import os
access = os.access
os.access = lambda path, *args, **more: ".nbi" not in str(path) and access(path, *args, **more)
"""
UNCOMPILED = """
import importlib, pkgutil
from edpfast import kernels
from edpfast.cli import app
app(['compile'], standalone_mode=False)
for found in pkgutil.walk_packages(kernels.__path__, 'edpfast.kernels.'):
    for name, member in vars(importlib.import_module(found.name)).items():
        if getattr(member, 'targetoptions', {}).get('nogil') and not member.signatures:
            print('Left out:', name)
"""


def run(code, cache, *args, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    return subprocess.run(
        [sys.executable, "-B", "-c", code, *args],
        cwd=Path(edpfast.__file__).parents[1],
        env=inherited | {"NUMBA_CACHE_DIR": str(cache)} | environment,
        capture_output=True,
        text=True,
    )


def test_it_fills_a_folder_that_later_runs_need_only_read(tmp_path):
    first = run(QUICK + COMMAND, tmp_path, "solve")
    assert (first.returncode, first.stderr.count("compiling")) == (0, 1)
    assert first.stdout.startswith("solve: ")
    assert first.stdout.endswith(f"The cache is in:\n  {tmp_path.resolve()}\n")
    later = run(READ_ONLY + QUICK + "warmup.for_solve()", tmp_path)
    assert (later.returncode, later.stderr) == (0, "")


@pytest.mark.parametrize(
    ("fault", "reason"), [(READ_ONLY, "no folder for it is writable"), (CANNOT_SAVE, "denied")]
)
def test_it_fails_if_the_result_cannot_be_kept(tmp_path, fault, reason):
    ended = run(UNFILLED + fault + QUICK + COMMAND, tmp_path, "solve")
    assert (ended.returncode, "The cache is in" in ended.stdout) == (2, False)
    assert f"{reason}. Set NUMBA_CACHE_DIR to a writable folder." in ended.stderr


def test_it_refuses_an_unknown_part_and_a_compiler_that_is_off(tmp_path):
    ended = run(COMMAND, tmp_path, "solve", "sovle")
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "Unknown part 'sovle'. Choose from: solve, series," in ended.stderr
    ended = run(COMMAND, tmp_path, NUMBA_DISABLE_JIT="1")
    assert (ended.returncode, "NUMBA_DISABLE_JIT is set" in ended.stderr) == (2, True)


@pytest.mark.sweep
def test_it_compiles_every_kernel(tmp_path):
    ended = run(UNCOMPILED, tmp_path)
    assert "The cache is in" in ended.stdout, ended.stderr
    assert "Left out" not in ended.stdout
