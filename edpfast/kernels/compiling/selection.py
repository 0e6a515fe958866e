"""Which compiler pipeline serves this version of Numba."""

from __future__ import annotations

import os
from contextlib import suppress

import numba

from .boundary import Compiler

FIRST_TESTED, FIRST_UNTESTED = (0, 61), (0, 69)  # as in pyproject.toml
TESTED = FIRST_TESTED <= numba.version_info.short < FIRST_UNTESTED

PIPELINES: dict[str, type] = dict.fromkeys(("kernel", "callee", "loop"), Compiler)
TUNED = False
if TESTED and os.environ.get("EDPFAST_TUNED_PIPELINE") != "0":
    with suppress(ImportError, AttributeError, TypeError):  # an internal has moved or changed
        from .tuned import pipelines

        PIPELINES, TUNED = pipelines.BY_ROLE, True
