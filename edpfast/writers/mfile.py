"""A struct as a MATLAB function that returns it, with every number to its last digit."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

from ..results.solved import is_matlab_name
from .text import printable

_HEADERS = {
    "mpc.bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin lam_P lam_Q mu_Vmax "
    "mu_Vmin",
    "mpc.gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30 ramp_q apf mu_Pmax mu_Pmin mu_Qmax mu_Qmin",
    "mpc.branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax Pf Qf Pt Qt "
    "mu_Sf mu_St mu_angmin mu_angmax",
    "mpc.dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 "
    "loss1 mu_Pmin mu_Pmax mu_QminF mu_QmaxF mu_QminT mu_QmaxT",
}
_FOR_SPRINTF = str.maketrans({"\n": r"\n", "\t": r"\t", "\\": r"\\", "%": "%%"})


def write_m(file: BinaryIO, struct: Mapping[str, Any], stem: str, about: str) -> None:
    file.write(f"function mpc = {_function_name(stem)}\n% {about}\n\n".encode())
    file.writelines(f"{line}\n".encode() for line in _assignments("mpc", struct))


def _function_name(stem: str) -> str:
    name = re.sub("[^A-Za-z0-9_]", "_", stem)[:63]
    return name if is_matlab_name(name) and name != "mpc" else f"case_{name}"[:63]


def _assignments(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if not value:
            yield f"{name} = struct();"
        for key, field in value.items():
            yield from _assignments(f"{name}.{key}", field)
    elif isinstance(value, str):
        yield f"{name} = {_text(value)};"
    elif isinstance(value, list):
        yield from (f"{name} = {{", *(f"\t{_text(text)};" for text in value), "};")
    elif value.size == 0:
        yield f"{name} = zeros{value.shape};"
    elif value.size == 1:
        yield f"{name} = {_numbers([value.item()])};"
    else:
        if name in _HEADERS:
            yield "\n%\t" + _HEADERS[name].replace(" ", "\t")
        yield f"{name} = ["
        yield from (f"\t{_numbers(row.tolist())};" for row in value)
        yield "];"


def _numbers(row: list[float]) -> str:
    text = "\t".join(repr(number + 0.0).removesuffix(".0") for number in row)
    return text.replace("inf", "Inf").replace("nan", "NaN")


def _text(text: str) -> str:
    """Quoted text ends at a line's end, so new lines and tabs go through `sprintf`."""
    parts = re.split("([\n\t])", text.replace("'", "''"))
    parts[::2] = map(printable, parts[::2])
    safe = "".join(parts)
    return f"'{safe}'" if len(parts) == 1 else f"sprintf('{safe.translate(_FOR_SPRINTF)}')"
