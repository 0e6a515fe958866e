"""Why a window has no schedule: which steps are short, by how much, and what is in the way."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...array_types import FloatArray, IndexArray
from ...case.labels import LabelIndex
from ...case.storage import store_label
from ...errors import EdpError, InfeasibleError
from ...network.constraints.families import by_family
from ...network.constraints.reserves import excess_of_zones
from .. import diagnosis
from ..attempt import Answer
from ..diagnosis import RELIEF, largest_first, megawatts, some, without_noise
from ..losses import ONLY_WITH_LOSSES, losses_may_explain
from ..recovery import Failure
from ..shedding import shed_by_bus
from ..violated_rows import REMEDIES, row_causes
from .window import Window, WindowInputs

_FAMILIES = {"reserves": "reserves", "constraints": "constraints", "outages": "contingencies"}


def check_reach(steps: WindowInputs) -> None:
    """Raise if a unit or a store cannot keep to its own limits, whatever the grid does."""
    for text in (*_units_out_of_reach(steps), *_stores_out_of_reach(steps)):
        raise without_shortfall(steps, "schedule", text)


def without_shortfall(
    steps: WindowInputs, noun: str, text: str, proven: bool = True
) -> InfeasibleError:
    """The error that blames no step, bus or branch."""
    shortfall = np.zeros((len(steps.labels), len(steps.network.case.bus)))
    message = f"{diagnosis.verdict(noun, proven)}: {text}."
    return InfeasibleError(message, proven, shortfall, np.empty(0, np.intp))


def in_the_way(obstacles: Iterator[str]) -> str:
    listed = "; ".join(obstacles)
    return f"In the way: {listed}" if listed else "The units' own limits allow no better"


def _units_out_of_reach(steps: WindowInputs) -> Iterator[str]:
    intertemporal, label = steps.intertemporal, steps.network.case._label
    noise = steps.options.tol * steps.network.grid.base_mva
    low, high = intertemporal.reachable_forward
    for t, u in np.argwhere(low > high + noise)[:1].tolist():
        pmin, pmax = intertemporal.pmin[t, u], intertemporal.pmax[t, u]
        miss = (
            f"rise only to {megawatts(high[t, u], pmin)}, below its pmin of {pmin:.12g} MW"
            if high[t, u] < pmin
            else f"fall only to {megawatts(low[t, u], pmax)}, above its pmax of {pmax:.12g} MW"
        )
        yield f"by step {steps.labels[t]}, its ramp lets {label('gen', u)} {miss}"
    energy, budget = intertemporal.energy(intertemporal.reachable[0]), intertemporal.data.energy_max
    for u in np.flatnonzero(energy > budget + noise).tolist():
        yield (
            f"its pmin and ramps make {label('gen', u)} give {megawatts(energy[u], budget[u])}h, "
            f"and its energy_max leaves it {megawatts(budget[u], energy[u])}h"
        )
    energy, least = intertemporal.energy(intertemporal.reachable[1]), intertemporal.data.energy_min
    for u in np.flatnonzero(energy < least - noise).tolist():
        yield (
            f"its pmax and ramps let {label('gen', u)} give {megawatts(energy[u], least[u])}h, "
            f"and its energy_min asks for {megawatts(least[u], energy[u])}h"
        )


def _stores_out_of_reach(steps: WindowInputs) -> Iterator[str]:
    data, noise = steps.intertemporal.data, steps.options.tol * steps.network.grid.base_mva
    rows, limits = steps.intertemporal, np.array(data.levels)
    limits[-1] = data.final_min, data.final_max
    least, most = rows.reachable_levels(data.initial), rows.reachable_levels(rows.highest_start())
    for verb, reach, wanted, sign in (
        ("reach only", most[:, 1], limits[:, 0], 1),
        ("fall only to", least[:, 0], limits[:, 1], -1),
    ):
        for t, k in np.argwhere(sign * (wanted - reach) > noise).tolist():
            can, must = megawatts(reach[t, k], wanted[t, k]), megawatts(wanted[t, k], reach[t, k])
            yield (
                f"{store_label(data.storage.names, k)} can {verb} {can}h by the "
                f"end of step {steps.labels[t]}, but must then hold {must}h"
            )


def explain_window(window: Window, failure: Failure) -> EdpError:
    steps, problem = window.periods, window.problem
    if len(failure.loop):
        return _contradiction(window, failure)
    if (phase_one := failure.phase_one) is None:
        first = steps.problems[0]
        return diagnosis.no_convergence(steps.network, first, steps.options, failure.status)
    excess = without_noise(shed_by_bus(phase_one.problem, len(problem.units.bus), phase_one.x))
    at_buses, at_rows = zip(*_by_step(window, excess), strict=True)
    shortfall = np.array(at_buses) * steps.network.grid.base_mva
    branches = largest_first(_line_relief(window, phase_one))
    # By intertemporal row that is met: what a pu more of its upper limit would relieve.
    relief = window.row_prices(phase_one) * steps.network.grid.base_mva
    relief[(abs(relief) <= RELIEF) | (excess[window.first_row :] != 0)] = 0.0
    totals = "; ".join(_unmet_totals(window, excess))
    if any(rows.any() for rows in at_rows):
        text, advice = _unmet(window, phase_one, at_rows)
        text += f". Also, {totals}" if totals else ""
    elif totals:
        text, advice = totals, f"Give {REMEDIES['constraints']} to price it."
    else:
        text = diagnosis.imbalances(shortfall, partial(imbalance_by_step, steps))
        advice = "Pass shed_cost to price it."
        if shortfall.max() <= 0 and (window.intertemporal.split(relief)[2] < 0).any():
            advice = "To price it, make that energy_min a constraint with total and a cost."
        elif steps.options.shed_cost:
            advice = "A bus can shed only its own load, and spill only its own output."
        elif losses_may_explain(phase_one, len(problem.units.bus)):
            lossless = replace(steps, network=steps.network.without_losses())
            if Window(lossless, [step.pairs for step in window.steps]).attempt().solved:
                advice = f"{ONLY_WITH_LOSSES} {advice}"
    cause = in_the_way(_obstacles(window, phase_one, branches, relief))
    message = f"{diagnosis.verdict('schedule', failure.proven)}: {text}. {cause}. {advice}"
    return InfeasibleError(message, failure.proven, shortfall, branches)


def _contradiction(window: Window, failure: Failure) -> EdpError:
    steps, lines = window.periods, window.stack.starts.lines
    t = int(np.searchsorted(lines, failure.loop[0], side="right")) - 1
    own = Failure(failure.status, loop=failure.loop - lines[t])
    scenario, problem = steps.scenarios[t], steps.problems[t]
    error = diagnosis.explain(steps.network, scenario, problem, steps.options, own)
    shortfall = np.zeros((len(steps.labels), len(steps.network.case.bus)))
    return InfeasibleError(f"Step {steps.labels[t]}: {error}", True, shortfall, own.loop)


def _by_step(window: Window, by_node: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Each step's values by the user's bus, and by its own rows."""
    rank, nodes = window.periods.network.grid.rank, window.stack.starts.nodes
    for t, step in enumerate(window.steps):
        values = by_node[nodes[t] : nodes[t + 1]]
        values = values[step.augmentation.rank] if step.augmentation else values
        yield values[rank], values[len(rank) : len(values) - step.hidden]


def imbalance_by_step(steps: WindowInputs, power: FloatArray, word: str) -> str:
    by_step, labels = power.sum(axis=1), steps.labels
    worst = largest_first(by_step)
    if len(worst) == 1:
        return f"step {labels[worst[0]]} is {megawatts(by_step.sum())} {word}"
    named = some(worst, lambda t: f"{megawatts(by_step[t])} in step {labels[t]}")
    energy = megawatts(by_step @ steps.intertemporal.data.hours)
    return f"{len(worst):,} steps are {energy}h {word} ({named})"


def _unmet(window: Window, phase_one: Answer, excess: tuple[FloatArray, ...]) -> tuple[str, str]:
    """The steps' own rows that are not met, and what to do."""
    steps, worst = window.periods, largest_first(np.array([abs(rows).sum() for rows in excess]))
    t, step = worst[0], window.steps[worst[0]]
    own = excess[t]
    if zones := steps.network.zones:
        own = excess_of_zones(zones, own, window.point(t, phase_one)[3].variables)
    causes = row_causes(steps.network, steps.scenarios[t], step.rows, step.pairs, own)
    others = some(worst[1:], lambda t: str(steps.labels[t]))
    text = f"in step {steps.labels[t]}, {'; '.join(causes.values())}"
    text += f". Other steps that fail: {others}" if others else ""
    return text, f"Give {' or '.join(REMEDIES[name] for name in causes)} to price it."


def _unmet_totals(window: Window, by_node: FloatArray) -> Iterator[str]:
    rows, constraints = window.intertemporal, window.periods.network.case._constraints
    excess = rows.totals.amounts(by_node[window.first_row :][rows.slices["totals"]])
    for k in largest_first(abs(excess)).tolist():
        limit = rows.data.totals.loosest(k, sign := int(np.sign(excess[k])))
        way = "above the {:,.8g} that it may" if sign > 0 else "below the {:,.8g} that it must"
        yield (
            f"the total of the constraint {constraints[rows.data.totals.rows[k]].name!r} is "
            f"{float(f'{abs(excess[k]):.5g}'):,.10g} {way.format(limit)} reach"
        )


def _line_relief(window: Window, phase_one: Answer) -> FloatArray:
    """By branch. In a step in which no unit could do more, it would change only the losses."""
    steps, relief = window.periods, np.zeros(len(window.periods.network.case.branch))
    for t, problem in enumerate(steps.problems):
        x, own = window.point(t, phase_one)[1], len(problem.units.bus)
        p, nu = x[2 * len(problem.load) :][:own], abs(x[len(x) - len(relief) :])
        if (p < problem.hi[:own] - 1e-6).any() and (p > problem.lo[:own] + 1e-6).any():
            relief += np.where(nu > RELIEF, nu, 0.0)
    return relief


def _obstacles(
    window: Window, phase_one: Answer, branches: IndexArray, prices: FloatArray
) -> Iterator[str]:
    case, rows = window.periods.network.case, window.intertemporal
    ramps, stores, budgets = rows.split(prices)
    totals = rows.data.totals.rows[rows.totals.limited]
    unit, store = partial(case._label, "gen"), partial(store_label, rows.data.storage.names)
    kinds = (
        ("the ramps of", abs(ramps).sum(axis=0), unit),
        ("the energy_max of", np.maximum(budgets, 0.0), unit),
        ("the energy_min of", np.maximum(-budgets, 0.0), unit),
        ("the energy of", abs(stores).sum(axis=0), store),
        (
            "the total of",
            abs(prices[rows.slices["totals"]]),
            lambda k: repr(case._constraints[totals[k]].name),
        ),
    )
    for what, relief, name in kinds:
        if relief.any():
            yield f"{what} {some(largest_first(relief), name)}"
    if len(branches):
        yield f"the limits of {some(branches, LabelIndex(case, 'branch').label)}"
    binding, zones = dict[str, None](), np.zeros(len(case._reserves))
    for t, step in enumerate(window.steps):
        for family, values in by_family(step.rows, window.point(t, phase_one)[3]).items():
            relief = np.where(abs(values.price) > RELIEF, abs(values.price), 0.0)
            if np.delete(relief, totals if family == "constraints" else []).any():
                binding[family] = None
                zones += relief[: len(zones)] if family == "reserves" else 0.0
    for family in binding:
        text = f"the {_FAMILIES[family]}"
        if family == "reserves" and zones.any():
            text += f" of {some(largest_first(zones), lambda k: repr(case._reserves[k].name))}"
        yield text
