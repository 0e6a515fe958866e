"""From the fields of a MATPOWER struct to a `Case`. Dicts, .m and .mat files all end here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..case import Case

TABLES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")
REQUIRED = ("baseMVA", "bus", "gen", "branch")


def read_dict(ppc: Mapping[str, Any]) -> Case:
    """A case from a dict of PYPOWER's or of pandapower's converter."""
    tables = {key: np.array(np.real(ppc[key]), float) for key in TABLES if key in ppc}
    return Case(base_mva=float(ppc["baseMVA"]), **tables)
