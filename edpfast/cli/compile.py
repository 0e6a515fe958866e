"""`edpfast compile`."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Annotated

import typer

from ..formulation import check_choice
from ..text.strings import printable
from .running import reporting, tell

PARTS = (
    "solve",
    "series",
    "methods",
    "security",
    "horizons",
    "commitment",
    "non-convex",
    "gradients",
)
Parts = Annotated[
    list[str] | None,
    typer.Argument(metavar="[PART]...", help=f"Among {', '.join(PARTS)}. By default, all."),
]


def compile_parts(parts: Parts = None) -> None:
    """Compile now, so that no later run waits: for a container's image or a cluster's workers.

    Exits with 2 if the result cannot be kept.
    """
    with reporting():
        for part in parts or ():
            check_choice("part", part, PARTS)
        from ..kernels.compiling.jit import cache_folders
        from . import warmup

        for part in dict.fromkeys(parts or PARTS):
            cache_folders()  # fail before the wait
            began = time.perf_counter()
            getattr(warmup, f"for_{part.replace('-', '_')}")()
            print(f"{part}: {time.perf_counter() - began:.1f} s", flush=True)
        _say_where(cache_folders())


def _say_where(folders: list[Path]) -> None:
    asked = os.environ.get("NUMBA_CACHE_DIR")
    if asked and all(folder.is_relative_to(Path(asked).resolve()) for folder in folders):
        folders = [Path(asked).resolve()]
    elif asked:
        tell("Warning", f"NUMBA_CACHE_DIR is {asked}, which is not writable.")
    print("The cache is in:", *(printable(f"  {folder}") for folder in folders), sep="\n")
