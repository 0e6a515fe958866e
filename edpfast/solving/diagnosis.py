"""Infeasibility in words and as data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..array_types import FloatArray, IndexArray
from ..case.columns import Branch, Bus, DcLine
from ..core.status import NO_BALANCE, REASONS
from ..errors import ConvergenceError, EdpError, InfeasibleError
from ..kernels.model.problem import POWER, Flags, Problem
from ..kernels.model.scenario import NO_OWNER, Scenarios
from ..kernels.results import readout
from ..network.links import incidence_of, links_of
from ..network.network import Network
from ..options import Options
from ..text.strings import counted, first_of
from .attempt import Answer, SolveContext, retry, strategies_for
from .losses import ONLY_WITH_LOSSES, OVERSTATED, losses_may_explain, overstates_losses
from .recovery import Failure
from .shedding import shed_by_bus

_NAMED = 3  # a message names this many buses, branches or islands
RELIEF = 0.01  # MW less shortfall for a MW more of a limit that is in the way
_MAX_SUSCEPTANCE = 1e8  # pu


def explain(
    network: Network, scenario: Scenarios, problem: Problem, options: Options, failure: Failure
) -> EdpError:
    """The error for the failure of a problem with no side rows."""
    if len(failure.loop):
        return _contradiction(network, scenario, failure.loop)
    if phase_one := failure.phase_one:
        # Smaller losses cannot make up for a lack of units.
        caveat = "" if failure.status == NO_BALANCE else _high_resistance(network, phase_one)
        if failure.status != NO_BALANCE and losses_may_explain(phase_one, len(problem.units.bus)):
            lossless, context = network.without_losses(), SolveContext(network.pattern, options)
            if retry(lossless.problem(scenario), context, strategies_for(options)[:1]).solved:
                caveat = f"{caveat} {ONLY_WITH_LOSSES}".strip()
        return _shortage(network, scenario, phase_one, caveat, proven=failure.proven)
    return no_convergence(network, problem, options, failure.status)


def no_convergence(
    network: Network, problem: Problem, options: Options, status: int
) -> ConvergenceError:
    own = len(problem.units.bus)
    if tiny := _tiny_impedances(network, problem):
        advice = tiny
    elif options.outer == "active-set":
        advice = "Algorithm 1 alone suits strictly convex costs; outer='auto' handles the rest."
    elif (np.isinf(problem.hi[:own] - problem.lo[:own]) & (problem.units.c2 == 0)).any():
        advice = "Some units have linear costs and no limit, so the cost may have no minimum."
    else:
        advice = "The case may be feasible all the same. "
        advice += "Look for extreme data, or try a larger tol."
    return ConvergenceError(f"No convergence: {REASONS[status]}. {advice}")


def _shortage(
    network: Network, scenario: Scenarios, phase_one: Answer, caveat: str, *, proven: bool
) -> InfeasibleError:
    """The error for a solution of the phase-one problem."""
    problem, grid = phase_one.problem, network.grid
    by_rank = shed_by_bus(problem, len(grid.units.bus), phase_one.x)
    shortfall = without_noise(by_rank[grid.rank] * grid.base_mva)
    # Where nothing is amiss or no unit can help, a looser branch would only change the losses.
    group = _trading_groups(problem)
    curable = _curable(network, phase_one, group, shortfall)
    relief = abs(phase_one.x[len(phase_one.x) - len(problem.lines.b) :])
    helps = (relief > RELIEF) & curable[group[problem.lines.start]]
    branches = largest_first(np.where(helps, relief, 0.0))
    links = _full_dclines(network, phase_one, curable[group])
    named = some(branches, partial(_branch, network, scenario))
    in_the_way = [text for text in (named, some(links, partial(_dcline, network))) if text]
    causes = [_totals(network, problem, group, shortfall), caveat]
    message = _message(network, problem, shortfall, in_the_way, causes, proven=proven)
    return InfeasibleError(message, proven, shortfall, branches)


def cut_off(network: Network, problem: Problem, by_rank: FloatArray) -> InfeasibleError:
    """The error for buses that stand alone with this shortfall in pu, where the rest is served."""
    shortfall = without_noise(by_rank[network.grid.rank] * network.grid.base_mva)
    causes = [_totals(network, problem, _trading_groups(problem), shortfall)]
    message = _message(network, problem, shortfall, [], causes, proven=True)
    return InfeasibleError(message, True, shortfall, np.empty(0, np.intp))


def _message(
    network: Network,
    problem: Problem,
    shortfall: FloatArray,
    in_the_way: list[str],
    causes: list[str],
    proven: bool,
) -> str:
    text = imbalances(shortfall, partial(_imbalance, network))
    if in_the_way:
        text += f" behind {' and '.join(in_the_way)}"
    island = problem.island[network.grid.rank]
    if np.ptp(island[network.grid.served]) > 0:
        islands = largest_first(np.bincount(island, abs(shortfall)).astype(float))
        text += f", in {some(islands, lambda last: _island(network, island == last))}"
    sentences = f"{verdict('dispatch', proven)}: {text}.", *causes, "Pass shed_cost to price it."
    return " ".join(filter(None, sentences))


def _contradiction(network: Network, scenario: Scenarios, branches: IndexArray) -> InfeasibleError:
    """The error for branches whose limits no angles can meet."""
    named = some(branches, lambda row: _branch(network, scenario, row))
    message = (
        f"No feasible dispatch: whatever the units do, no angles meet the ratings, angle limits "
        f"and phase shifts of {named}."
    )
    return InfeasibleError(message, True, np.zeros(len(network.case.bus)), branches)


def _tiny_impedances(network: Network, problem: Problem) -> str:
    """A sentence on the branches whose flows a double's angles cannot resolve, or ""."""
    susceptance = abs(problem.lines.b)
    rows = largest_first(np.where(susceptance > _MAX_SUSCEPTANCE, susceptance, 0.0))
    if not len(rows):
        return ""
    cells = network.case.branch

    def name(row: int) -> str:
        ends = f"{cells[row, Branch.FROM]:.16g}-{cells[row, Branch.TO]:.16g}"
        return f"branch {row + 1} ({ends}, x = {cells[row, Branch.X]:g})"

    return (
        f"The impedance of {some(rows, name)} is too small to compute a flow from. "
        "Merge its two buses, or give it x = 1e-6."
    )


def _trading_groups(problem: Problem) -> IndexArray:
    """By rank: a label that is the same for islands that DC lines join."""
    group, units = problem.island.astype(np.intp), problem.units
    for u, source, _ in zip(*links_of(units), strict=True):
        group[group == group[source]] = group[units.bus[u]]
    return group


def _real_units(network: Network) -> IndexArray:
    return np.flatnonzero(network.grid.pieces.owner != NO_OWNER)


def _curable(
    network: Network, phase_one: Answer, group: IndexArray, shortfall: FloatArray
) -> Flags:
    """By group: whether it is short, with a surplus or a unit that can rise, or the reverse."""
    problem, real, n = phase_one.problem, _real_units(network), len(group)
    p, margin = phase_one.x[2 * n + real], 1e-6 * problem.typical[POWER]
    at_unit, at_bus = group[problem.units.bus[real]], group[network.grid.rank]
    rises, falls, short, spare = (
        np.bincount(where, flags, n) > 0
        for where, flags in (
            (at_unit, p < problem.hi[real] - margin),
            (at_unit, p > problem.lo[real] + margin),
            (at_bus, shortfall > 0),
            (at_bus, shortfall < 0),
        )
    )
    return np.asarray((short & (spare | rises)) | (spare & falls))


def _totals(network: Network, problem: Problem, group: IndexArray, shortfall: FloatArray) -> str:
    """A sentence if the worst group's load lies outside its units' range, or ""."""
    grid, real = network.grid, _real_units(network)
    worst = np.bincount(group[grid.rank], abs(shortfall)).argmax()
    real = real[group[problem.units.bus[real]] == worst]
    least, most, load = (
        grid.base_mva * values.sum()
        for values in (problem.lo[real], problem.hi[real], problem.load[group == worst])
    )
    whose = "The units'" if (group[grid.rank][grid.served] == worst).all() else "There, the units'"
    net = shortfall[group[grid.rank] == worst].sum()
    if len(real) and least > load and net < 0:
        return f"{whose} minimum, {_total(least, load)}, exceeds the load, {_total(load, least)}."
    if len(real) and most < load:
        return f"{whose} capacity, {_total(most, load)}, is below the load, {_total(load, most)}."
    return ""


def _high_resistance(network: Network, phase_one: Answer) -> str:
    """A sentence if the `series` model may be what leaves load unserved, or ""."""
    problem = phase_one.problem
    totals, own = readout.totals(network.grid, problem, phase_one.x), len(network.grid.units.bus)
    short = shed_by_bus(problem, own, phase_one.x).sum() > 0
    overstated = short and overstates_losses(network, totals.losses, totals.ohmic)
    return f"The case may be sound all the same. {OVERSTATED}" if overstated else ""


def _total(power: float, limit: float) -> str:
    return megawatts(power, limit).replace(".0 MW", " MW")


def _imbalance(network: Network, power: FloatArray, word: str) -> str:
    buses, label = largest_first(power), network.case._label
    if len(buses) == 1:
        return f"{label('bus', buses[0])} is {megawatts(power.sum())} {word}"
    named = some(buses, lambda row: f"{megawatts(power[row])} at {label('bus', row)}")
    return f"{len(buses):,} buses are {megawatts(power.sum())} {word} ({named})"


def _branch(network: Network, scenario: Scenarios, row: int) -> str:
    cells, model = network.case.branch[row], network.branches
    reach = network.reach(scenario.rating[0])[row]
    limits = [f"{cells[Branch.FROM]:.16g}-{cells[Branch.TO]:.16g}"]
    if np.isfinite(reach):
        limits.append(f"rated {scenario.rating[0, row]:g} MW")
    if -reach < model.lo[row] or model.hi[row] < reach:
        limits.append(f"angle {cells[Branch.ANGMIN]:g}° to {cells[Branch.ANGMAX]:g}°")
    return f"branch {row + 1} ({', '.join(limits)})"


def _full_dclines(network: Network, phase_one: Answer, open_to_help: Flags) -> IndexArray:
    """Those between ends whose prices differ by more than their losses explain."""
    units, price = network.grid.units, phase_one.x[1::2]
    pieces = network.grid.pieces.owner == NO_OWNER
    unit, bus, gain = incidence_of(units)
    relief = np.bincount(unit, gain * price[bus])[pieces]
    full = (abs(relief) > RELIEF) & open_to_help[units.bus[pieces]]
    return np.unique(network.dcline_owner[full])


def _dcline(network: Network, row: int) -> str:
    i, j, lo, hi = network.case.dcline[row, [DcLine.FROM, DcLine.TO, DcLine.PMIN, DcLine.PMAX]]
    return f"DC line {row + 1} ({i:.16g}-{j:.16g}, {lo:g} to {hi:g} MW)"


def _island(network: Network, members: FloatArray) -> str:
    first, size = network.case.bus[members.argmax(), Bus.NUMBER], int(members.sum())
    return f"the island of bus {first:.16g} ({counted(size, 'bus', 'buses')})"


def verdict(noun: str, proven: bool) -> str:
    return f"No feasible {noun}{'' if proven else ' found'}"


def imbalances(shortfall: FloatArray, describe: Callable[[FloatArray, str], str]) -> str:
    """`describe` words the MW that are short, and those in surplus, if there are any."""
    sides = {"short": np.maximum(shortfall, 0.0), "in surplus": np.maximum(-shortfall, 0.0)}
    return " and ".join(describe(power, word) for word, power in sides.items() if power.any())


def without_noise(values: FloatArray) -> FloatArray:
    return np.where(abs(values) < 1e-7 * abs(values).max(initial=0.0), 0.0, values)


def largest_first(values: FloatArray) -> IndexArray:
    rows = np.flatnonzero(values)
    return rows[np.argsort(-values[rows], kind="stable")]


def some(rows: IndexArray, name: Callable[[int], str]) -> str:
    return first_of(len(rows), [name(row) for row in rows[:_NAMED]])


def megawatts(power: float, limit: float = np.inf) -> str:
    """With more digits where it would look equal to a limit that it is set against."""
    if abs(power - limit) < 0.1:
        return f"{power:,.12g} MW"
    return f"{power:,.1f} MW" if abs(power) >= 1 else f"{power:.3g} MW"
