"""The model with side rows, slow and obvious: every branch after every outage, all at once.

It shares no code with the solver. `rows` is a `side_rows.SideRows`.
"""

from types import SimpleNamespace

import clarabel
import naive
import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

INFEASIBLE = "infeasible"


def _islands(m, on):
    return connected_components(
        sparse.coo_array((np.ones(on.sum()), (m.i[on], m.j[on])), (m.n, m.n))
    )


def outages(m, rows):
    """For each outage that can be studied: where 1 MW goes, by branch, once it has to go round."""
    incidence, (count, island) = np.eye(m.n)[m.i] - np.eye(m.n)[m.j], _islands(m, m.b != 0)
    anchor = (island[:, None] == island) * abs(m.b).max(initial=0) / m.n
    shares = {}
    for k in range(len(m.b)) if rows.contingencies == "all" else rows.contingencies:
        b = np.where(np.arange(len(m.b)) == k, 0, m.b)
        laplacian = incidence.T * b @ incidence + anchor
        if m.b[k] != 0 and _islands(m, b != 0)[0] == count and np.linalg.cond(laplacian) < 1e14:
            shares[k] = b * (incidence @ np.linalg.solve(laplacian, incidence[k]))
    return shares


def worst_flows(m, rows, flow):
    """By branch: the largest |b·δ| after the loss of another, or 0 if there is none to lose."""
    worst = np.zeros(len(flow))
    for k, share in outages(m, rows).items():
        worst = np.maximum(worst, abs(flow + share * flow[k]) * (np.arange(len(flow)) != k))
    return worst


class Program:
    """min Σ c2·x² + c1·x + constant. A row is a list of (variable, weight), and its two bounds."""

    def __init__(self):
        self.variables, self.rows, self.constant = [], [], 0.0

    def variable(self, low=-np.inf, high=np.inf, c1=0.0, c2=0.0):
        self.variables.append((low, high, c1, c2))
        return len(self.variables) - 1

    def slack(self, cost):
        return self.variable(0, 0) if cost is None else self.variable(0, np.inf, cost)

    def require(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def supply(self, on, low, high, cost):
        """A variable with a row of gencost. A piecewise cost lies above each of its pieces."""
        count = int(cost[3])
        if not on:
            return self.variable(0, 0)
        if cost[0] == 2:
            c2, c1, c0 = np.append(np.zeros(3), cost[4 : 4 + count])[-3:]
            self.constant += c0
            return self.variable(low, high, c1, c2)
        p, paid = self.variable(low, high), self.variable(c1=1.0)
        x, y = cost[4 : 4 + 2 * count].reshape(-1, 2).T
        for k, slope in enumerate(np.diff(y) / np.diff(x)):
            self.require([(paid, 1), (p, -slope)], low=y[k] - slope * x[k])
        return p

    def matrix(self):
        """The rows' weights, and their lower and upper bounds."""
        cells = [(weight, k, x) for k, row in enumerate(self.rows) for x, weight in row[0]]
        weights, *places = zip(*cells, strict=True)
        matrix = sparse.coo_array((weights, places), (len(self.rows), len(self.variables)))
        return matrix, *np.array([row[1:] for row in self.rows], float).T

    def solve(self):
        """The least cost and its x, or None if there is no feasible x."""
        lower, upper, c1, c2 = np.array(self.variables, float).T
        matrix, *bounds = self.matrix()
        matrix = sparse.vstack((matrix, sparse.eye_array(len(c1)))).tocsr()
        low, high = np.hstack((bounds, [lower, upper]))
        fixed = low == high
        below, above = ~fixed & (high < np.inf), ~fixed & (low > -np.inf)
        equal = matrix[fixed], low[fixed]
        at_most = (
            sparse.vstack((matrix[below], -matrix[above])),
            np.append(high[below], -low[above]),
        )
        # HiGHS also judges whether a quadratic program is feasible.
        linear = linprog(c1 * (not c2.any()), *at_most, *equal, bounds=(None, None))
        if linear.status == 2:
            return None
        assert linear.status == 0, linear.message
        x = _quadratic(c2, c1, equal, at_most) if c2.any() else linear.x
        return self.constant + (c2 * x + c1) @ x, x


def _quadratic(c2, c1, equal, at_most):
    data = (
        sparse.csc_matrix(sparse.diags_array(2 * c2)),
        c1,
        sparse.csc_matrix(sparse.vstack((equal[0], at_most[0]))),
        np.append(equal[1], at_most[1]),
        [clarabel.ZeroConeT(len(equal[1])), clarabel.NonnegativeConeT(len(at_most[1]))],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-7
    found = {}
    for scaled in (True, False):  # it stalls on a rare grid
        settings.equilibrate_enable = scaled
        result = clarabel.DefaultSolver(*data, settings).solve()
        found.setdefault(str(result.status), np.array(result.x))
        if "Solved" in found:
            return found["Solved"]
    assert "AlmostSolved" in found, f"Clarabel gives no optimum: {result.status}"
    return found["AlmostSolved"]


def _add_grid(program, m, shed_cost, anywhere):
    """Returns the variables of outputs, DC lines, shedding, spill, angles in degrees, and flows."""
    units = zip(m.unit_on, m.gen[:, 9], m.gen[:, 8], m.costs, strict=False)
    links = zip(m.dc_on, *m.dc_limits.T, m.dc_costs, strict=False)
    p, sent = ([program.supply(*each) for each in kind] for kind in (units, links))
    m.runs, m.emits = _add_emissions(program, m, p)
    load, supply = m.load + np.bincount(m.dc_j, m.dc_on * m.dcline[:, 15], m.n), []
    for u, x in enumerate(p):
        supply.append((m.at[u], x, 1))
    for k, x in enumerate(sent):
        supply += [(m.dc_i[k], x, -1), (m.dc_j[k], x, 1 - m.dcline[k, 16])]
    # A bus may shed what it must draw, and spill what it must inject.
    forced = [[-power] for power in load]
    for bus, x, weight in supply:
        forced[bus].append(weight * np.clip(0, *program.variables[x][:2]))
    shed, spill = [], []
    for bus in range(m.n):
        for sign, kind in ((1, shed), (-1, spill)):
            most = np.inf if anywhere else np.maximum(-sign * np.array(forced[bus]), 0).sum()
            kind.append(program.variable(0, most if shed_cost else 0, shed_cost or 0))
            supply.append((bus, kind[-1], sign))
    references = np.unique(_islands(m, m.on)[1], return_index=True)[1]
    angle = [program.variable(*(0, 0) * (bus in references)) for bus in range(m.n)]
    flow = [program.variable(-rating, rating) for rating in m.rating]
    for k, x in enumerate(flow):
        i, j, b, shift = angle[m.i[k]], angle[m.j[k]], np.radians(m.b[k]), m.b[k] * m.shift[k]
        program.require([(i, b), (j, -b), (x, -1)], shift, shift)
        program.require([(i, 1), (j, -1)], *np.degrees([m.angmin[k], m.angmax[k]]))
        supply += [(m.i[k], x, -1), (m.j[k], x, 1)]
    for bus in range(m.n):
        program.require([(x, w) for at, x, w in supply if at == bus], load[bus], load[bus])
    return p, sent, shed, spill, angle, flow


def _add_emissions(program, m, p):
    """Returns, by unit that has a curve, variables for its status and its t/h less any e2·P²."""
    runs, emits = {}, {}
    for u, (curve, price) in enumerate(zip(m.emission_curves, m.emission_price, strict=True)):
        if m.unit_on[u] and curve.any():
            runs[u], emits[u] = program.variable(1, 1), program.variable(c1=price)
            *others, c2 = program.variables[p[u]]
            program.variables[p[u]] = *others, c2 + price * curve[0, 0]
            for _, e1, e0 in curve:
                terms = [(emits[u], 1), (p[u], -e1), (runs[u], -e0)]
                program.require(terms, 0, np.inf if len(curve) > 1 else 0)
    return runs, emits


def unit_terms(limit, m, p):
    if limit.units == "emissions":
        return [(x, 1) for x in m.emits.values()]
    return [(p[u], weight) for u, weight in limit.units.items()]


def unit_value(limit, m, p):
    if limit.units == "emissions":
        return naive.emissions(m, p).sum()
    return sum(weight * p[u] for u, weight in limit.units.items())


def _add_outages(program, m, rows, flow):
    overload = [program.slack(rows.overload_cost) for _ in flow]
    for k, share in outages(m, rows).items():
        for line in np.flatnonzero(np.isfinite(m.emergency) & (np.arange(len(flow)) != k)):
            for sign in (1, -1):
                terms = [(flow[line], sign), (flow[k], sign * share[line]), (overload[line], -1)]
                program.require(terms, high=m.emergency[line])
    return overload


def _add_products(program, m, rows, way, slack):
    """Returns each unit's variables in one direction, and each zone's shortage."""
    zones = [zone for zone in rows.reserves if zone.direction == way]
    ramps, held, shortages = np.broadcast_to(getattr(rows, f"ramp_{way}"), len(m.at)), {}, []
    for zone in zones:
        for u in zone.units:
            if (u, zone.product) not in held:
                held[u, zone.product] = program.variable(0, np.inf if m.unit_on[u] else 0)
            if zone.minutes:
                program.require([(held[u, zone.product], 1)], high=ramps[u] * zone.minutes / 60)
        shortages.append((zone, slack(zone.shortage_cost)))
        terms = [(held[u, zone.product], 1) for u in zone.units]
        program.require([*terms, (shortages[-1][1], 1)], low=zone.requirement)
    return [[(x, 1) for (v, _), x in held.items() if v == u] for u in range(len(m.at))], shortages


def _add_reserves(program, m, rows, p):
    """Returns the variables of each unit's upward sum, of its downward sum, and of its pmin."""
    sums, floor = [], [program.variable(pmin, pmin) for pmin in m.gen[:, 9].clip(-1e6)]
    for way in "up", "down":
        products = _add_products(program, m, rows, way, program.slack)[0]
        most = np.where(m.unit_on & [bool(own) for own in products], rows.reserve_max, 0)
        sums.append([program.variable(0, *each) for each in np.broadcast(most, rows.reserve_cost)])
        for u, total in enumerate(sums[-1]):
            if products[u]:
                program.require([*products[u], (total, -1)], 0, 0)
            if most[u] and way == "up":
                program.require([(p[u], 1), (total, 1)], high=m.gen[u, 8])
            elif most[u]:
                program.require([(p[u], 1), (total, -1), (floor[u], -1)], low=0)
    return *sums, floor


def _check_reserves(m, rows, way, sums, room, tol):
    """The cost of these sums by unit, and of the shortages that their best split leaves."""
    most = np.where(m.unit_on, np.minimum(rows.reserve_max, room), 0)
    assert np.all((-tol <= sums) & (sums <= most + tol)), "a unit's reserve"
    program = Program()
    products, shortages = _add_products(program, m, rows, way, lambda c: program.slack(c or 1e5))
    for own, total in zip(products, sums, strict=True):
        assert own or abs(total) <= tol, "reserve outside the zones"
        program.require(own, high=max(total, 0))
    x = program.solve()[1]
    costs = [_priced(x[short], zone.shortage_cost, tol, zone.name) for zone, short in shortages]
    return [np.sum(rows.reserve_cost * sums), *costs]


def _add_limits(program, m, rows, p, flow):
    for limit in rows.constraints:
        terms = unit_terms(limit, m, p)
        terms += [(flow[k], weight) for k, weight in limit.branches.items()]
        terms += [(program.slack(limit.cost), sign) for sign in (1, -1)]
        program.require(terms, limit.lower, limit.upper)


def _is_feasible_alone(m, shed_cost):
    program = Program()
    _add_grid(program, m, shed_cost, anywhere=False)
    return program.solve() is not None


def lossless_dispatch(ppc, formulation, rows):
    """An optimum without losses, whatever the formulation says of them, or None if there is none.

    It has the fields of a `Dispatch` that `check_dispatch` reads.
    """
    m = naive.model(ppc, formulation)
    for anywhere in (False, True) if rows.shed_cost else (False,):
        if anywhere and _is_feasible_alone(m, rows.shed_cost):
            break  # power may appear anywhere for a forced flow, but not for a side row
        program = Program()
        variables = p, *_, flow = _add_grid(program, m, rows.shed_cost, anywhere)
        variables += _add_outages(program, m, rows, flow), *_add_reserves(program, m, rows, p)
        _add_limits(program, m, rows, p, flow)
        if found := program.solve():
            p, sent, shed, spill, angle, flow, overload, up, down, _ = (
                found[1][k] for k in variables
            )
            return SimpleNamespace(
                cost=found[0],
                p=p * m.unit_on,
                dcline_flow=sent * m.dc_on,
                shed=shed - spill,
                angle=angle,
                flow_from=flow,
                flow_to=-flow,
                losses=0.0,
                overload=overload,
                reserve=up,
                reserve_down=down,
            )
    return None


def lossless_optimum(ppc, formulation, rows):
    """The least cost in $/h, or INFEASIBLE."""
    found = lossless_dispatch(ppc, formulation, rows)
    return INFEASIBLE if found is None else found.cost


def _priced(excess, cost, tol, what):
    assert cost is not None or np.all(excess <= tol), what
    return (cost or 0) * np.maximum(excess, 0).sum()


def check_dispatch(ppc, d, formulation, rows, other_costs=()):
    """With or without losses: the grid's limits and every side row to 1e-6 pu, and the cost."""
    m, costs = naive.model(ppc, formulation), list(other_costs)
    tol, theta = 1e-6 * m.base, np.radians(d.angle)
    flow = m.b * (theta[m.i] - theta[m.j] - m.shift)
    if len(rows.contingencies):
        overload = np.maximum(worst_flows(m, rows, flow) - m.emergency, 0)
        assert np.allclose(d.overload, overload, rtol=0, atol=tol), "the overload reported"
        costs.append(_priced(np.asarray(d.overload), rows.overload_cost, tol, "an outage"))
    if any(zone.direction == "up" for zone in rows.reserves):
        costs += _check_reserves(m, rows, "up", d.reserve, m.gen[:, 8] - d.p, tol)
    if any(zone.direction == "down" for zone in rows.reserves):
        costs += _check_reserves(m, rows, "down", d.reserve_down, d.p - m.gen[:, 9], tol)
    for limit in rows.constraints:
        value = unit_value(limit, m, d.p)
        value += sum(weight * flow[k] for k, weight in limit.branches.items())
        excess = max(value - limit.upper, limit.lower - value)
        costs.append(_priced(excess, limit.cost, tol, limit.name))
    naive.check_feasible(ppc, d, formulation, rows.shed_cost or 0.0, costs)
