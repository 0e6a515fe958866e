"""A profile's values as arrays."""

import numpy as np

from edpfast.case.columns import Bus
from edpfast.case.inputs import INPUTS
from edpfast.readers.profiles.compact import fill


def expanded(profile, case, start=0, stop=None):
    """By input. A bus that is not named has the case's load, and such a unit or branch NaN."""
    rows, arrays = np.arange(len(profile))[start:stop], {}
    for name, data in profile.inputs.items():
        unset = np.full(len(getattr(case, INPUTS[name].table)), np.nan)
        base = data.get("base", case.bus[:, Bus.PD] if name == "load" else unset)
        arrays[name] = np.tile(base, (len(rows), 1))
        fill(arrays[name], data, rows)
    return arrays
