"""The response of a dispatch to its load."""

from typing import NamedTuple

from ..array_types import FloatArray


class Sensitivity(NamedTuple):
    """Per MW more of load at one bus: `p` by unit in MW, and `lmp` by bus in $/MWh."""

    p: FloatArray
    lmp: FloatArray
