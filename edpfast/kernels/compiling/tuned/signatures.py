"""Memoising the types of calls. For each `x[k]`, Numba would try some hundred overloads anew."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import types

_resolved: dict[tuple[Any, ...], tuple[Any, Any]] = {}


@contextmanager
def signatures_memoised(options: str) -> Iterator[None]:
    """Hold the compiler's lock, so that no one else's code is compiled meanwhile."""
    before = types.Function.get_call_type
    resolve = getattr(before, "unmemoised", before)

    def memoised(function: Any, context: Any, args: Any, keywords: Any) -> Any:
        if keywords or not hasattr(function, "_impl_keys"):
            return resolve(function, context, args, keywords)
        key = (options, function, len(function.templates), *args)
        if key not in _resolved:
            signature = resolve(function, context, args, keywords)
            if signature is None:
                return None
            _resolved[key] = signature, function._impl_keys[signature.args]
        # An overload is compiled once for each set of options, and the last one typed is used.
        signature, function._impl_keys[signature.args] = _resolved[key]
        return signature

    memoised.unmemoised = resolve  # type: ignore[attr-defined]
    types.Function.get_call_type = memoised
    try:
        yield
    finally:
        types.Function.get_call_type = before
