"""Results into the networks of PyPSA and pandapower."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ...case import Case
from ...errors import CaseError
from ...readers.packages import package_of
from .consistency import Arrays


def write_network(
    net: Any, case: Case, arrays: Callable[[Sequence[str]], Arrays], labels: Any
) -> None:
    """`labels` are those of the scenarios, or None if there is one that has none."""
    package = package_of(net)
    if package == "pypsa":
        from .to_pypsa import write_pypsa

        write_pypsa(net, case, arrays, labels)
    elif package == "pandapower":
        from .to_pandapower import write_pandapower

        write_pandapower(net, case, arrays, labels)
    else:
        raise CaseError(
            f"write_to takes a pypsa.Network or a pandapowerNet, not a {type(net).__name__}. "
            "For a file, use write."
        )
