"""Leaving out the instructions that slow a processor down."""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import binding
from numba.core import config

# On these, one 512-bit instruction lowers the clock for all that follows, and gathers are slow.
_THROTTLED = ("skylake-avx512", "cascadelake", "cooperlake")


@functools.cache
def target_machine(codegen: Any) -> Any:
    """LLVM's description of the processor to compile for, or None if Numba's will do.

    A user's NUMBA_CPU_FEATURES stands.
    """
    options: dict[str, Any] = {"opt": int(config.OPT)}
    codegen._customize_tm_options(options)
    if options["cpu"] not in _THROTTLED or config.CPU_FEATURES is not None:
        return None
    options["features"] += ",-avx512f"
    if binding.llvm_version_info >= (18,):
        options["features"] += ",+prefer-no-gather"
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(**options)
