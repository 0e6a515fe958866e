"""A dispatch as a solved MATPOWER case."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..case.columns import PIECEWISE, Branch, Bus, Cost, DcLine, Gen
from ..case.extra_fields import SEGMENTS
from ..case.nonconvex import Segment
from ..kernels.model.admittance import NO_RATING
from ..network.costs import split_costs
from ..network.dc_lines import dcline_limits
from .emission_costs import with_emission_costs
from .tables import dclines

if TYPE_CHECKING:
    from .solution import Solution

# Columns of input, and columns with the results.
_WIDTHS = {"bus": (13, 17), "gen": (21, 25), "branch": (13, 21), "dcline": (17, 23)}
_QG, _QMAX, _QMIN = 2, 3, 4
_DCLINE_REACTIVE, _DCLINE_VOLTAGES = slice(5, 7), slice(7, 9)
# What an earlier solve may have left in the case.
_STALE = {"x", "mu", "g", "dg", "var", "lin", "nle", "nli", "qdc", "nlc", "cost", "iterations"}
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|for|function|global|if|otherwise|parfor|"
    "persistent|return|spmd|switch|try|until|while|(end_)?unwind_protect(_cleanup)?|end_try_catch|"
    "end(arguments|classdef|enumeration|events|(par)?for|function|if|methods|properties|spmd|"
    "switch|while)?"
)


def required_case(d: Solution) -> Case:
    """The case, with the requirements and bounds of the call."""
    case, scenario, linear = d._network.case, d._scenario, d._network.constraints
    if not (linear or case._reserves):
        return case
    zones = zip(case._reserves, scenario.requirement[0].tolist(), strict=True)
    lower, upper = linear.limits(scenario.bound[0]) if linear else np.empty((2, 0))
    constraints = zip(case._constraints, lower.tolist(), upper.tolist(), strict=True)
    return replace(
        case,
        _reserves=tuple(replace(zone, requirement=need) for zone, need in zones),
        _constraints=tuple(replace(one, lower=low, upper=high) for one, low, high in constraints),
    )


def solved_ppc(d: Solution) -> dict[str, Any]:
    case = required_case(d)
    ppc = {key: value for key, value in case.to_ppc().items() if key not in {*_STALE, "shed"}}
    ppc |= {"bus": _bus(d), "gen": _gen(d), "branch": _branch(d)}
    if len(case.gencost):
        _scale_costs(ppc["gencost"][: len(case.gen)], d._scenario.cost_scale[0])
    if SEGMENTS in ppc:
        scale = d._scenario.cost_scale[0, ppc[SEGMENTS][:, Segment.UNIT].astype(int) - 1]
        ppc[SEGMENTS][:, Segment.C2 : Segment.VALVE_F] *= scale[:, None]
    if d._scenario.cost_adder.any():
        ppc["gencost"] = _with_adder(ppc["gencost"], d._scenario.cost_adder[0])
    if d._scenario.emission_price.any():
        ppc = with_emission_costs(ppc, d._network, d._scenario.emission_price[0])
    if len(case.dcline):
        ppc["dcline"] = _dcline(d)
    if d.shed.any():  # MATPOWER has no column for it
        ppc["shed"] = d.shed.copy()
    return ppc | {"f": float(d.cost), "success": 1, "et": 0.0}  # printpf needs a time


def as_struct(d: Solution) -> dict[str, Any]:
    """The solved case in MATLAB's types: structs, texts, lists of texts and real matrices."""
    return _struct(solved_ppc(d))


def is_matlab_name(name: str) -> bool:
    return bool(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name)) and not _KEYWORDS.fullmatch(name)


def _struct(fields: Mapping[str, Any]) -> dict[str, Any]:
    # MATPOWER's own field for interfaces is a keyword.
    return {
        key: _value(value) for key, value in fields.items() if is_matlab_name(key) or key == "if"
    }


def _value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _struct(value)
    if isinstance(value, str | list) or hasattr(value, "tocoo"):
        return value
    array = np.asarray(value, dtype=float)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _with_result_columns(d: Solution, table: str) -> FloatArray:
    """The input columns, then zeros: what stood there was an old result, or pandapower's."""
    given, (inputs, width) = getattr(d._network.case, table), _WIDTHS[table]
    values = np.zeros((len(given), width))
    values[:, : min(inputs, given.shape[1])] = given[:, :inputs]
    return values


def _bus(d: Solution) -> FloatArray:
    bus = _with_result_columns(d, "bus")
    bus[:, Bus.PD], bus[:, Bus.LAM_P] = d._scenario.load[0], d.lmp
    bus[:, Bus.VM], bus[:, Bus.VA] = 1.0, d.angle
    return bus


def _gen(d: Solution) -> FloatArray:
    gen, scenario = _with_result_columns(d, "gen"), d._scenario
    switched = scenario.unit_on[0] != d._network.base.unit_on[0]
    gen[switched, Gen.STATUS] = scenario.unit_on[0, switched]
    gen[:, Gen.PMIN], gen[:, Gen.PMAX] = scenario.pmin[0], scenario.pmax[0]
    gen[:, Gen.PG], gen[:, Gen.MU_PMIN], gen[:, Gen.MU_PMAX] = d.p, d.mu_pmin, d.mu_pmax
    # MATPOWER holds a dispatchable load to the power factor of its limits, and checks it first.
    loads = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0)
    limit = np.where(gen[loads, _QMIN] == 0, gen[loads, _QMAX], gen[loads, _QMIN])
    with np.errstate(invalid="ignore"):
        gen[loads, _QG] = np.nan_to_num(
            d.p[loads] * limit / gen[loads, Gen.PMIN], posinf=0, neginf=0
        )
    return gen


def _branch(d: Solution) -> FloatArray:
    branch, on = _with_result_columns(d, "branch"), d._scenario.branch_on[0]
    if d._network.case.branch.shape[1] <= Branch.ANGMAX:
        branch[:, Branch.ANGMIN], branch[:, Branch.ANGMAX] = -360.0, 360.0
    switched = on != d._network.base.branch_on[0]
    branch[switched, Branch.STATUS] = on[switched]
    branch[:, Branch.RATE_A] = np.where(np.isinf(d._scenario.rating[0]), 0, d._scenario.rating[0])
    given = ~np.isnan(emergency := d._scenario.emergency_rating[0])
    branch[given, Branch.RATE_C] = np.minimum(emergency[given], NO_RATING)
    branch[emergency == 0, Branch.RATE_B] = 0.0  # or that would serve
    branch[:, Branch.PF], branch[:, Branch.PT] = d.flow_from, d.flow_to
    forward, opening = d.flow_from >= d.flow_to, d._opening
    branch[:, Branch.MU_SF], branch[:, Branch.MU_ST] = d.mu_flow * forward, d.mu_flow * ~forward
    branch[:, Branch.MU_ANGMAX] = d.mu_angle * opening
    branch[:, Branch.MU_ANGMIN] = d.mu_angle * ~opening
    return branch


def _scale_costs(costs: FloatArray, scale: FloatArray) -> None:
    data = costs[:, Cost.FIRST :]
    column, terms = np.arange(data.shape[1]), costs[:, [Cost.NCOST]]
    heights = (column % 2 == 1) & (column < 2 * terms)
    money = np.where(costs[:, [Cost.MODEL]] == PIECEWISE, heights, column < terms)
    np.multiply(data, scale[:, None], out=data, where=money & np.isfinite(data))


def _with_adder(costs: FloatArray, adder: FloatArray) -> FloatArray:
    costs = np.pad(costs, ((0, 0), (0, max(0, Cost.FIRST + 2 - costs.shape[1]))))
    for row in np.flatnonzero(adder):
        terms, data = costs[row, Cost.NCOST], costs[row, Cost.FIRST :]
        if not 0 <= terms * (1 + (costs[row, Cost.MODEL] == PIECEWISE)) <= len(data):
            continue  # a faulty row, so its unit is off
        count = int(terms)
        if costs[row, Cost.MODEL] == PIECEWISE:
            data[1 : 2 * count : 2] += adder[row] * data[: 2 * count : 2]
        elif count < 2:
            costs[row, Cost.NCOST], data[:2] = 2, (adder[row], data[0] * count)
        else:
            data[count - 2] += adder[row]
    return costs


def _dcline(d: Solution) -> FloatArray:
    table, result, at = _with_result_columns(d, "dcline"), dclines(d), d._network.case._terminals
    flow, price = d.dcline_flow, d._balance_price
    table[:, DcLine.PF], table[:, DcLine.PT] = flow, flow - result["loss"]
    table[:, _DCLINE_REACTIVE], table[:, _DCLINE_VOLTAGES] = 0.0, 1.0
    worth = (1 - table[:, DcLine.LOSS1]) * price[at.dcline_to] - price[at.dcline_from]
    margin = 1e-6 * d._network.case.base_mva
    sides = ((-1, DcLine.PMIN, DcLine.MU_PMIN), (1, DcLine.PMAX, DcLine.MU_PMAX))
    for (sign, limit, mu), on_flow in zip(sides, dcline_limits(d._network.case), strict=True):
        at_limit = result["status"] & (abs(flow - on_flow) <= margin)
        saved = sign * (worth - _dcline_slopes(d, flow + sign * margin))
        moves = np.where(table[:, limit] < 0, 1 - table[:, DcLine.LOSS1], 1.0)  # per MW of PF
        table[at_limit, mu] = np.fmax(saved[at_limit] / moves[at_limit], 0.0)
    return table


def _dcline_slopes(d: Solution, beyond: FloatArray) -> FloatArray:
    """By DC line: the marginal cost of its flow, on the piece that holds `beyond`."""
    curves = split_costs(d._network.case.dclinecost[: len(beyond)]).curves
    inside = (curves.lo <= beyond[curves.owner]) & (beyond[curves.owner] < curves.hi)
    slope = curves.c1 + 2 * curves.c2 * d.dcline_flow[curves.owner]
    return np.bincount(curves.owner[inside], slope[inside], len(beyond)).astype(float)
