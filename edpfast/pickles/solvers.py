"""Solvers and their results as plain data, and back."""

from __future__ import annotations

import weakref
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case import Case
from ..core.active_set import Log
from ..core.optimise import AUTO, OUTERS, Outcome
from ..core.status import SOLVED
from ..formulation import Formulation
from ..inputs.scenarios import Study
from ..kernels.model.problem import PRICE
from ..kernels.model.readout import Totals
from ..kernels.model.scenario import Scenarios
from ..network.augmented import NO_ROWS, RowValues
from ..network.build import Network, build_network
from ..network.constraints.contingencies import Contingencies, ContingencyPairs
from ..options import Options
from ..results.chunk import ResultChunk
from ..results.solution import Solution
from ..solving.attempt import Answer
from ..solving.search_result import SearchResult
from ..solving.shedding import Shedding, with_units_for
from . import State, current, numbered

if TYPE_CHECKING:
    from ..solver import Solver
    from ..studies.batch import Batch
    from ..studies.replay import Replay

# The dispatches in one pickle share their case, and so go on sharing one network.
_networks: weakref.WeakValueDictionary[tuple[Case, Formulation, Any], Network]
_networks = weakref.WeakValueDictionary()


def of_solver(solver: Solver) -> State:
    return of_network(solver._network) | {"options": of_options(solver._options)}


def restore_solver(solver: Solver, state: State) -> None:
    state = current("solver", state)
    solver._network, solver._options = network_from(state), Options(**state["options"])
    solver._reset()


def of_dispatch(d: Solution) -> State:
    network, problem = d._network, d._problem
    rank, direction = network.grid.rank, network.direction
    own, units = len(network.grid.units.bus), len(problem.units.bus)
    buses, p, nu = np.split(d._x, [2 * len(rank), 2 * len(rank) + units])
    shedding = Shedding(
        np.argsort(rank)[problem.units.bus[own:]],
        *(values[own:units] for values in (problem.units.c1, problem.lo, problem.hi)),
    )
    return of_network(network) | {
        "scenario": d._scenario._asdict(),
        "scales": problem.typical,
        "shedding": shedding._asdict(),
        "buses": buses.reshape(-1, 2)[rank],
        "pieces": (p, d._side[:units]),
        "branches": (nu * direction, d._side[units:] * direction.astype(np.int8)),
        "totals": d._totals._asdict(),
        "log": d._log._asdict(),
        "rows": d._row_values._asdict(),
        "pairs": d._pairs._asdict(),
        "found": d._found and d._found._asdict(),
        "tol": d._tol,
        "scheduled": d._scheduled,
        **{name: getattr(d, name) for name in ("method", "outer", "interior_iterations")},
        "attributes": _public(d, but="rounds"),
    }


def restore_dispatch(d: Solution, state: State) -> None:
    state = current("dispatch", state)
    network = network_from(state)
    rank, direction = network.grid.rank, network.direction
    scenario = Scenarios(**network.base._asdict() | state["scenario"])
    shedding = Shedding(**state["shedding"])
    problem = with_units_for(
        network.problem(scenario), state["scales"][PRICE], shedding._replace(bus=rank[shedding.bus])
    )._replace(typical=state["scales"])
    (p, unit_side), (nu, line_side) = state["pieces"], state["branches"]
    x = np.concatenate((state["buses"][np.argsort(rank)].ravel(), p, nu * direction))
    side = np.append(unit_side, line_side * direction).astype(np.int8)
    log, outer = Log(**state["log"]), OUTERS.get(state["outer"], AUTO)
    outcome = Outcome(SOLVED, outer, state["interior_iterations"], len(log.sides))
    options = Options(state["method"], "block", state["outer"], state["tol"], None)
    held = RowValues(**state["rows"]) if "rows" in state else NO_ROWS
    answer = Answer(
        problem, x, side, outcome, log, None, held, ContingencyPairs(**state.get("pairs", {}))
    )
    if found := state.get("found") and SearchResult(**state["found"]):
        answer = answer._replace(problem=found.priced(problem), found=found)
    Solution.__init__(d, network, scenario, answer, Totals(**state["totals"]), options)
    vars(d).update(state["attributes"], _scheduled=state.get("scheduled", False))


def of_batch(batch: Batch) -> State:
    from ..studies.replay import Replay

    replay = batch._replay
    return of_results(batch) | {
        "inputs": _of_replay(replay) if isinstance(replay, Replay) else None
    }


def restore_batch(batch: Batch, state: State) -> None:
    from ..studies.batch import Batch

    state = current("batch", state)
    Batch.__init__(batch, state["case"], state["index"], part_from(state), _replay(state))
    vars(batch).update(state["attributes"])


def of_results(batch: Batch) -> State:
    whole = batch._whole
    return numbered(
        {
            "case": batch._case,
            "index": batch._index,
            "status": whole.status,
            "reason": whole.reason,
            "totals": {name: whole.column(name) for name in Totals._fields},
            "arrays": whole.arrays,
            "attributes": _public(batch),
        }
    )


def part_from(state: State) -> ResultChunk:
    totals = np.column_stack([state["totals"][name] for name in Totals._fields])
    return ResultChunk(state["status"], state["reason"], totals, state["arrays"])


def _of_replay(replay: Replay) -> State:
    return of_network(replay.network) | {
        "options": of_options(replay.options),
        "warm": replay.warm,
        "changes": dict(replay.study.changes),
    }


def _replay(state: State) -> Replay | None:
    from ..studies.replay import Replay

    if (inputs := state.get("inputs")) is None:
        return None
    study = Study(inputs["changes"], len(state["status"]), state["index"])
    return Replay(
        partial(network_from, inputs), Options(**inputs["options"]), inputs["warm"], study
    )


def of_options(options: Options) -> State:
    return {name: value for name, value in options._asdict().items() if name != "compile_loops"}


def of_network(network: Network) -> State:
    state: State = {"network": (network.case, network.formulation)}
    if network.security and (secured := network.security.contingencies):
        state["contingencies"] = (secured.listed.tobytes(), *secured[1:])
    return numbered(state)


def network_from(state: State) -> Network:
    (case, formulation), secured = state["network"], state.get("contingencies")
    network = _networks.get(key := (case, formulation, secured))
    if network is None:
        contingencies = secured and Contingencies(np.frombuffer(secured[0], bool), *secured[1:])
        network = _networks[key] = build_network(case, formulation, contingencies)
    return network


def _public(result: object, but: str = "") -> dict[str, Any]:
    """With any that the user has set."""
    return {k: value for k, value in vars(result).items() if k[0] != "_" and k != but}
