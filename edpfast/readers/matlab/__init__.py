"""Read MATPOWER's .m files."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...case import Case
from ...errors import CaseError


def read_matlab(path: Path) -> Case:
    """A case whose tables are plain numbers."""
    text = re.sub(r"%.*", "", path.read_text(errors="replace"))
    if re.search(r"\.(bus|gen|branch|gencost)\(", text) or ".version = '2'" not in text:
        raise CaseError(f"{path}: only literal version 2 tables can be read.")
    tables = {
        name: np.loadtxt(body.replace(";", "\n").replace(",", " ").splitlines(), ndmin=2)
        for name, body in re.findall(
            r"\.(bus|gen|branch|gencost|dcline|dclinecost) *= *\[([^\]]*)\]", text
        )
    }
    base = float(re.findall(r"\.baseMVA *= *([^;]*)", text)[0])
    return Case(name=path.stem, base_mva=base, **tables)
