"""Results into the `res_` tables of a `pandapowerNet`, by the last steps of its own `rundcopp`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...case import Case
from ...case.columns import Branch, Bus, Gen
from ...errors import CaseError, warn
from ...readers.packages.from_pandapower import Conversion, convert
from . import consistency
from .consistency import Arrays

_ENDS = ("p_from_mw", "p_to_mw", "p_hv_mw", "p_mv_mw", "p_lv_mw")


def write_pandapower(
    net: Any, case: Case, arrays: Callable[[Sequence[str]], Arrays], labels: Any
) -> None:
    from pandapower.auxiliary import _clean_up
    from pandapower.results import _extract_results, init_results

    if labels is not None and len(labels) != 1:
        raise CaseError(
            f"A pandapowerNet holds one step, and these results have {len(labels):,}. "
            "Pick one with at=."
        )
    conversion = convert(net)
    consistency.check_same_rows(case, conversion.case)
    results, solved = arrays(consistency.RESULT_ARRAYS), conversion.net
    if np.isnan(results["cost"]).any():
        raise CaseError("That scenario failed, so it has no results to write.")
    consistency.warn_if_loads_differ(case, results, conversion.case.bus[:, Bus.PD])
    for table, status, power in ("gen", Gen.STATUS, "p"), ("branch", Branch.STATUS, "flow_from"):
        off = getattr(conversion.case, table)[:, status] == 0
        for row in np.flatnonzero(off & (results[power][0] != 0))[:1]:
            warn(
                f"{case._label(table, row)} is on in these results, but out of service in "
                f"{case.name}, whose result tables will not balance. Put it in service first."
            )
    init_results(solved, "opf")
    _extract_results(solved, _solved_ppc(conversion, results))
    _clean_up(solved)
    for table in (solved.res_line, solved.res_trafo, solved.res_trafo3w, solved.res_impedance):
        table["pl_mw"] = table.filter(items=_ENDS).sum(axis=1, skipna=False)  # it assumes none
    net.update({key: table for key, table in solved.items() if key.startswith("res_")})
    net["OPF_converged"], net["converged"] = True, False


def _solved_ppc(conversion: Conversion, results: Arrays) -> dict[str, Any]:
    case, net, ppc, buses, units, stores = conversion
    bus, branch, lookups = ppc["bus"], ppc["branch"], net._pd2ppc_lookups
    bus[:, Bus.VM], bus[buses, Bus.VA] = 1, results["angle"]
    bus[buses, Bus.LAM_P] = np.where(np.isnan(results["lmp"]), 0, results["lmp"])  # as it has it
    branch[:, Branch.PF], branch[:, Branch.PT] = results["flow_from"], results["flow_to"]
    # Its copy of the net has two more gens for each DC line: at the to end, then at the from end.
    ends = [("gen", index) for index in net.gen.index[len(net.gen) - 2 * len(case.dcline) :]]
    flow = results["dcline_flow"][0]
    injections = np.column_stack((consistency.dcline_output(case, flow), -flow)).ravel()
    outputs = np.concatenate(
        (results["p"][0], consistency.storage_output(case, results)[0], injections)
    )
    for (table, index), output in zip([*units, *stores, *ends], outputs, strict=True):
        rows = lookups.get(table if table in ("ext_grid", "gen") else f"{table}_controllable")
        if rows is not None and index < len(rows) and rows[index] >= 0:
            ppc["gen"][rows[index], Gen.PG] = output
    return ppc | {"obj": float(results["cost"][0])}
