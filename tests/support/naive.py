"""The model, slow and obvious, from MATPOWER's tables. It shares no code with the solver."""

import math
from types import SimpleNamespace

import numpy as np
from scipy.optimize import linprog

PRESETS = {
    "standard": (True, "series", True, "ends", True),
    "matpower": (False, "reactance", True, "ends", False),
    "powermodels": (False, "series", False, "ends", True),
    "egret": (True, "series", True, "midline", False),
}


def model(ppc, formulation="standard"):
    """Everything in MW and radians, with what is switched off marked."""
    names = ("losses", "susceptance", "transformers", "limits", "dclines")
    losses, susceptance, transformers, limits, dclines = (
        PRESETS[formulation]
        if isinstance(formulation, str)
        else (getattr(formulation, name) for name in names)
    )
    base, bus, gen, branch = ppc["baseMVA"], ppc["bus"], ppc["gen"], ppc["branch"]
    dcline = ppc.get("dcline", np.zeros((0, 17)))
    row = {number: i for i, number in enumerate(bus[:, 0])}

    def rows(numbers):
        return np.array([row[number] for number in numbers], dtype=int)

    m = SimpleNamespace(base=base, n=len(bus), gen=gen, dcline=dcline, midline=limits == "midline")
    m.served = bus[:, 1] != 4
    m.load = (bus[:, 2] + bus[:, 4]) * m.served
    m.at, m.i, m.j = rows(gen[:, 0]), rows(branch[:, 0]), rows(branch[:, 1])
    m.dc_i, m.dc_j = rows(dcline[:, 0]), rows(dcline[:, 1])
    m.unit_on = (gen[:, 7] > 0) & m.served[m.at]
    m.on = (branch[:, 10] != 0) & m.served[m.i] & m.served[m.j]
    m.dc_on = (dcline[:, 2] > 0) & m.served[m.dc_i] & m.served[m.dc_j] & dclines
    r, x = branch[:, 2], np.where(m.on, branch[:, 3], 1.0)
    tap = np.where(transformers & (branch[:, 8] != 0), branch[:, 8], 1.0)
    m.shift = np.radians(branch[:, 9]) * transformers
    b = x / (r**2 + x**2) / tap if susceptance == "series" else 1 / (x * tap)
    g = r / (r**2 + x**2) / tap if susceptance == "series" else r * b**2
    m.b, m.g = base * b * m.on, base * g * m.on * losses
    limited = m.on & (limits != "off")
    m.rating = np.where(limited & (branch[:, 5] != 0) & (branch[:, 5] < 1e10), branch[:, 5], np.inf)
    # After an outage: RATE_C, else RATE_B, else RATE_A, and never below RATE_A.
    short_term = np.array([max(c or b or a, a) for a, b, c in branch[:, 5:8]])
    m.emergency = np.where(limited & (short_term != 0) & (short_term < 1e10), short_term, np.inf)
    low, high = branch[:, 11:13].T if branch.shape[1] > 12 else np.zeros((2, len(branch)))
    limited &= (low != 0) | (high != 0)
    m.angmin = np.where(limited & (low > -360), np.radians(low), -np.inf)
    m.angmax = np.where(limited & (high < 360), np.radians(high), np.inf)
    # A negative limit is on what arrives: PT = PF − (LOSS0 + LOSS1·PF).
    m.dc_limits = dcline[:, 9:11].copy()
    for k, side in np.argwhere(m.dc_limits < 0):
        m.dc_limits[k, side] = (dcline[k, 9 + side] + dcline[k, 15]) / (1 - dcline[k, 16])
    m.costs = ppc["gencost"]
    m.dc_costs = ppc.get("dclinecost", np.tile([2, 0, 0, 1, 0], (len(dcline), 1)))
    m.emission_curves = [_emission_curve(ppc, u) for u in range(len(gen))]
    m.emission_price = np.broadcast_to(ppc.get("emission_price", 0.0), len(gen))
    return m


def _emission_curve(ppc, u):
    """Rows of e2, e1 and e0. The curve is convex, so the highest of them applies."""
    own = [ppc.get("gen_columns", {}).get(name, {u: 0.0})[u] for name in ("e2", "e1", "e0")]
    segments = [row[3:] for row in ppc.get("gen_emissions", ()) if row[0] == u + 1]
    return np.nan_to_num(own) + np.array(segments or [np.zeros(3)])


def emissions(m, p):
    """By unit, in t/h."""
    by_unit = zip(m.emission_curves, p, strict=True)
    return m.unit_on * np.array([np.polyval(curve.T, x).max() for curve, x in by_unit])


def cost_of(row, p):
    count = int(row[3])
    if row[0] == 2:
        return np.polyval(row[4 : 4 + count], p)
    x, y = row[4 : 4 + 2 * count : 2], row[5 : 5 + 2 * count : 2]
    if x[0] == x[-1]:
        return y[0]
    k = min(max(np.searchsorted(x, p) - 1, 0), count - 2)
    return y[k] + (y[k + 1] - y[k]) / (x[k + 1] - x[k]) * (p - x[k])


def check_feasible(ppc, d, formulation="standard", shed_cost=0.0, other_costs=()):
    """Balances and limits to 1e-6 pu, and the cost, from the outputs and angles alone."""
    m = model(ppc, formulation)
    tol, theta = 1e-6 * m.base, np.radians(d.angle)
    across = theta[m.i] - theta[m.j]
    delta = across - m.shift
    flow_from, flow_to = m.b * delta + m.g * delta**2 / 2, -m.b * delta + m.g * delta**2 / 2
    surplus = d.shed - m.load
    np.add.at(surplus, m.at, d.p)
    np.add.at(surplus, m.i, -flow_from)
    np.add.at(surplus, m.j, -flow_to)
    np.add.at(surplus, m.dc_i, -d.dcline_flow)
    np.add.at(surplus, m.dc_j, m.dc_on * (d.dcline_flow * (1 - m.dcline[:, 16]) - m.dcline[:, 15]))
    assert abs(surplus).max() <= tol, "balance"
    assert shed_cost or abs(d.shed).max() <= tol, "shed"
    for value, on, lo, hi in (
        (d.p, m.unit_on, m.gen[:, 9], m.gen[:, 8]),
        (d.dcline_flow, m.dc_on, *m.dc_limits.T),
    ):
        assert np.all(np.where(on, (lo - tol <= value) & (value <= hi + tol), value == 0)), "limits"
    loading = abs(m.b * delta) if m.midline else np.maximum(abs(flow_from), abs(flow_to))
    assert np.all(loading <= m.rating + tol), "rating"
    assert np.all((m.angmin - 1e-6 <= across) & (across <= m.angmax + 1e-6)), "angle limit"
    assert np.allclose([d.flow_from, d.flow_to], [flow_from, flow_to], rtol=0, atol=tol), "flows"
    assert math.isclose(d.losses, (flow_from + flow_to).sum(), rel_tol=1e-6, abs_tol=tol), "losses"
    costs = [cost_of(m.costs[u], d.p[u]) for u in np.flatnonzero(m.unit_on)]
    costs += [cost_of(m.dc_costs[k], d.dcline_flow[k]) for k in np.flatnonzero(m.dc_on)]
    costs += [shed_cost * abs(d.shed).sum(), *other_costs]
    costs += [m.emission_price @ emissions(m, d.p)] if m.emission_price.any() else []
    assert abs(d.cost - sum(costs)) <= 1e-7 * sum(map(abs, costs)) + 1e-12, "cost"


def check_optimal(ppc, d, formulation="standard"):
    """The KKT conditions, from the prices and multipliers that the user sees."""
    m = model(ppc, formulation)
    lmp = np.nan_to_num(d.lmp)
    step = 1e-3  # MW
    slopes = [abs(cost_of(row, 100) - cost_of(row, 0)) / 100 for row in m.costs[: len(d.p)]]
    level = max(abs(lmp).max(), np.median(slopes), 1e-3 * max(slopes) or 1.0)
    for u in np.flatnonzero(m.unit_on):
        if np.isnan(d.lmp[m.at[u]]) and m.gen[u, 8] == m.gen[u, 9]:
            continue  # nothing there can move, so there is no price
        p, row = d.p[u], m.costs[u]
        paid = lmp[m.at[u]] + d.mu_pmin[u] - d.mu_pmax[u]
        below = (cost_of(row, p) - cost_of(row, p - step)) / step
        above = (cost_of(row, p + step) - cost_of(row, p)) / step
        assert below - 1e-5 * level <= paid <= above + 1e-5 * level, "a unit's margin"
        assert d.mu_pmin[u] == 0 or p - m.gen[u, 9] <= step, "mu_pmin off its limit"
        assert d.mu_pmax[u] == 0 or m.gen[u, 8] - p <= step, "mu_pmax off its limit"
    assert min(mu.min(initial=0) for mu in (d.mu_pmin, d.mu_pmax, d.mu_flow, d.mu_angle)) >= 0
    theta = np.radians(d.angle)
    across = theta[m.i] - theta[m.j]
    delta = across - m.shift
    pull = m.b * (lmp[m.i] - lmp[m.j]) + m.g * delta * (lmp[m.i] + lmp[m.j])
    pull += d.mu_flow * (abs(m.b) * np.sign(delta) + abs(m.g) * delta * (not m.midline))
    pull += np.degrees(d.mu_angle) * np.where(m.angmax - across < across - m.angmin, 1, -1)
    total = np.bincount(m.i, pull, m.n) - np.bincount(m.j, pull, m.n)
    size = np.bincount(m.i, abs(m.b) + abs(m.g), m.n) + np.bincount(m.j, abs(m.b) + abs(m.g), m.n)
    assert np.all(abs(total) <= 1e-5 * level * np.maximum(size, m.base)), "an angle's margin"


def lossless_is_feasible(ppc, formulation):
    """By HiGHS, with outputs, DC flows and angles as the variables."""
    m = model(ppc, formulation)
    buses = np.eye(m.n)
    incidence = buses[m.i] - buses[m.j]
    links = buses[m.dc_j] * (1 - m.dcline[:, [16]]) - buses[m.dc_i]
    balance = np.hstack((buses[m.at].T, links.T, -incidence.T @ (m.b[:, None] * incidence)))
    load = m.load - incidence.T @ (m.b * m.shift) + buses[m.dc_j].T @ (m.dc_on * m.dcline[:, 15])
    with np.errstate(divide="ignore"):
        reach = m.rating / abs(m.b)
    most = np.append(np.minimum(m.angmax, m.shift + reach), -np.maximum(m.angmin, m.shift - reach))
    padding = np.zeros((2 * len(m.b), len(m.at) + len(m.dc_i)))
    limits = np.hstack((padding, np.vstack((incidence, -incidence))))[np.isfinite(most)]
    bounds = np.vstack(
        (
            np.where(m.unit_on[:, None], m.gen[:, [9, 8]], 0),
            np.where(m.dc_on[:, None], m.dc_limits, 0),
            np.tile([-np.inf, np.inf], (m.n, 1)),
        )
    )
    free = np.zeros(len(bounds))
    return linprog(free, limits, most[np.isfinite(most)], balance, load, bounds).status == 0
