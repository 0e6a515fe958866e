"""The paper's recipe for units, on any network."""

from __future__ import annotations

import numpy as np

from ..case import Case
from ..case.columns import ISOLATED_BUS, POLYNOMIAL, Bus, Gen
from ..case.extra_fields import EMISSIONS
from ..case.members import select_units
from ..errors import CaseError
from . import Source, read_case

_MIN_SHARE, _MAX_SHARE = 0.20, 1.15
_C2, _C1, _C0 = 0.001, 0.0015, 0.0511  # $/h, with output in pu


def with_uniform_units(case: Source) -> Case:
    """The case with the units of the paper's section 4.2.

    Only running units with a base-case output above zero are kept. Each is limited to 20% and
    115% of that output and costs 0.001P² + 0.0015P + 0.0511 $/h, with P in pu.
    """
    case = read_case(case)
    connected = case.bus[case._terminals.unit, Bus.TYPE] != ISOLATED_BUS
    running = (case.gen[:, Gen.STATUS] > 0) & connected
    unknown = running & ~np.isfinite(case.gen[:, Gen.PG])
    if unknown.any():
        raise case._error("gen", int(unknown.argmax()), "has no finite base-case output (PG).")
    kept = np.flatnonzero(running & (case.gen[:, Gen.PG] > 0))
    if not len(kept):
        raise CaseError(f"{case.name}: no running unit has a base-case output (PG) above zero.")
    gen = case.gen[kept]
    gen[:, Gen.PMIN] = _MIN_SHARE * gen[:, Gen.PG]
    gen[:, Gen.PMAX] = _MAX_SHARE * gen[:, Gen.PG]
    cost = [POLYNOMIAL, 0, 0, 3, _C2 / case.base_mva**2, _C1 / case.base_mva, _C0]
    emissions = case._nonconvex.get(EMISSIONS, np.empty((0, 1)))
    emissions = emissions[np.isin(emissions[:, 0], kept + 1)]
    emissions[:, 0] = np.searchsorted(kept + 1, emissions[:, 0]) + 1
    return case._with_units(
        _nonconvex={EMISSIONS: emissions},
        gen=gen,
        gencost=np.tile(cost, (len(kept), 1)),
        unit_names=case.unit_names and tuple(case.unit_names[row] for row in kept),
        unit_fuels=case.unit_fuels and tuple(case.unit_fuels[row] for row in kept),
        **select_units(case, kept.tolist()),
    )
