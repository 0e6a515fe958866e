"""Random non-convex systems, their cost by the plain formula, and SCIP's optimum for them."""

import csv
import math
import time
from typing import NamedTuple

import numpy as np

from edpfast.readers import locate

NUMBERS = ("pmin", "pmax", "c2", "c1", "c0", "valve_e", "valve_f")
# At the usual loads. They come from another branch and bound, and SCIP agrees.
OPTIMA = {
    "valve3": 8234.071730,
    "valve13": 17963.829201,
    "valve40": 121412.535519,
    "gaing6": 15449.899525,
    "gaing15": 32704.450051,
    "fuels10": 623.809154,
    "fuels10_valve": 623.826561,
    "korea140": 1658002.725352,
}


class System(NamedTuple):
    rows: list  # of a units table
    load: object  # MW, or a list by bus
    losses: dict | None = None
    branches: list = ()  # (from, to, r, x, rating), with buses from 1

    def source(self):
        tables = {"units": self.rows}
        loads = np.atleast_1d(self.load)
        tables["buses"] = {"bus": list(range(1, len(loads) + 1)), "load": list(loads)}
        if self.branches:
            heads = ("from_bus", "to_bus", "r", "x", "rating")
            tables["branches"] = [dict(zip(heads, line, strict=True)) for line in self.branches]
        return tables | ({"losses": self.losses} if self.losses else {})

    def units(self):
        """By unit: the closed stretches (lo, hi, row) on which it may run."""
        units = {}
        for row in self.rows:
            stretches = [(row["pmin"], row["pmax"])]
            if row.get("p0"):
                lo, hi = row["p0"] - row["ramp_down"], row["p0"] + row["ramp_up"]
                stretches = [(max(row["pmin"], lo), min(row["pmax"], hi))]
            for zone in filter(None, (row.get("zones") or "").split(";")):
                a, b = map(float, zone.split("-"))
                stretches = [
                    s for lo, hi in stretches for s in ((lo, min(hi, a)), (max(lo, b), hi))
                ]
            units.setdefault(row["unit"], []).extend((*s, row) for s in stretches if s[0] <= s[1])
        return list(units.values())

    def loss(self, p):
        if not self.losses:
            return 0.0
        b, b0, b00, base = (self.losses[k] for k in ("B", "B0", "B00", "base_mva"))
        pairs = ((i, j) for i in range(len(p)) for j in range(len(p)))
        quadratic = sum(float(b[i][j]) / base * p[i] * p[j] for i, j in pairs)
        return quadratic + sum(float(k) * x for k, x in zip(b0, p, strict=True)) + b00 * base

    def cost(self, p):
        """Infinite if some output is not allowed."""
        return sum(unit_cost(unit, x) for unit, x in zip(self.units(), p, strict=True))


def unit_cost(stretches, p):
    least = np.inf
    for lo, hi, row in stretches:
        origin = row.get("valve_from", row["pmin"])
        ripple = (row.get("valve_e") or 0) * np.sin((row.get("valve_f") or 0) * (origin - p))
        cost = row["c2"] * p * p + row["c1"] * p + row["c0"] + abs(ripple)
        least = np.minimum(least, np.where((lo <= p) & (p <= hi), cost, np.inf))
    return least


def standard(name):
    """A built-in system, read without edpfast."""

    def read(table):
        with (locate(name) / f"{table}.csv").open() as file:
            return list(csv.DictReader(file))

    texts = ("unit", "zones", "fuel", "segment")
    rows = [{k: v if k in texts else float(v or 0) for k, v in r.items()} for r in read("units")]
    losses = None
    if (locate(name) / "losses.csv").exists():
        terms = {r.pop("term"): [float(v or 0) for v in r.values()] for r in read("losses")}
        b0, b00, base = (terms.pop(k, [0] * len(rows)) for k in ("B0", "B00", "base_mva"))
        losses = {"B": list(terms.values()), "B0": b0, "B00": b00[0], "base_mva": base[0]}
    return System(rows, float(read("buses")[0]["load"]), losses)


def perturbed(copies, share=0.01, seed=0):
    """Copies of valve40, with each number moved at random by up to this share."""
    rng, (rows, load, *_) = np.random.default_rng(seed), standard("valve40")
    moved = [
        {"unit": f"g{k}"} | {key: row[key] * (1 + rng.uniform(-share, share)) for key in NUMBERS}
        for k, row in enumerate(rows * copies)
    ]
    return System(moved, load * copies)


def with_ripples(ppc):
    """The case with 3.3 arches on each unit that burns fuel, which swing its slope by half."""
    most, least, c1 = ppc["gen"][:, 8], ppc["gen"][:, 9], ppc["gencost"][:, 5]
    rows = np.flatnonzero((ppc["gen"][:, 7] > 0) & (most - least > 20) & (c1 > 0))
    f, lo, hi = 3.3 * np.pi / (most - least)[rows], least[rows], most[rows]
    columns = (rows + 1, lo, hi, 0 * f, 0 * f, 0 * f, 0.5 * c1[rows] / f, f, lo)
    return ppc | {"gen_segments": np.column_stack(columns)}


def random_unit(rng, name):
    lo, width = float(rng.integers(0, 60)), float(rng.integers(40, 200))
    edges = [lo, lo + width]
    if rng.random() < 0.3:
        edges = sorted([*edges, *(lo + width * rng.uniform(0.1, 0.9, rng.integers(1, 3))).round()])
    zones = ""
    if rng.random() < 0.5:
        a, b, c, d = lo + width * np.sort(rng.uniform(0.02, 0.98, 4))
        zones = f"{a:.4f}-{b:.4f};{c:.4f}-{d:.4f}" if rng.random() < 0.5 else f"{a:.4f}-{d:.4f}"
    rows = []
    for k in range(len(edges) - 1):
        row = {"unit": name, "segment": k + 1, "pmin": edges[k], "pmax": edges[k + 1]}
        row["c2"] = rng.choice([0, 1, 1, 1, -0.5]) * rng.uniform(0.001, 0.03)
        row["c1"] = rng.uniform(8, 14) * rng.choice([1, 1, 1, 1, 1, -0.3])
        row["c0"] = rng.uniform(-20, 80)
        ripple = rng.choice([0, 0, 3, 100, -60]) * rng.uniform(0.5, 1.5)
        row |= {"valve_e": ripple, "valve_f": rng.uniform(0.02, 0.1) * rng.choice([1, -1])}
        rows.append(row | {"zones": zones})
    return rows


def random_system(seed, count, losses=None, buses=1, rated=False):
    """`losses` is "definite" or "indefinite" for Kron's, or true for a network's."""
    rng, units = np.random.default_rng(seed), []
    for k in range(count):
        is_twin = k and rng.random() < 0.3
        rows = units[-1] if is_twin else random_unit(rng, "")
        units.append([row | {"unit": f"g{k}", "bus": 1 + k % buses} for row in rows])
    least, most = (sum(u[at][key] for u in units) for at, key in ((0, "pmin"), (-1, "pmax")))
    rows, load = (
        [row for unit in units for row in unit],
        rng.uniform(least, 0.9 * most + least / 10),
    )
    if buses > 1:
        ends = [(k + 1, (k + 1) % buses + 1) for k in range(buses)]
        lines = [
            (*pair, 0.02 * bool(losses), rng.uniform(0.05, 0.2), rated * rng.uniform(25, 70))
            for pair in ends
        ]
        return System(rows, list(load * rng.dirichlet(np.full(buses, 6))), None, lines)
    if not losses:
        return System(rows, load)
    root = rng.normal(size=(count, count))
    b = (root @ root.T / count if losses == "definite" else (root + root.T) / 2) * 0.01
    return System(
        rows, load, {"B": b, "B0": rng.normal(0, 0.01, count), "B00": 0.002, "base_mva": 100}
    )


def brute_force(system, steps=400):
    """For three units without losses: the least cost on a grid that holds every corner."""

    def grid(unit):
        points = []
        for lo, hi, row in unit:
            valves = row["pmin"] + np.arange(20) * math.pi / abs(row["valve_f"])
            points += [*np.linspace(lo, hi, steps // len(unit)), *valves[valves < hi]]
        return np.array(points)

    units, least = system.units(), np.inf
    for a, b, rest in (units, units[1:] + units[:1], units[2:] + units[:2]):
        x, y = grid(a)[:, None], grid(b)[None]
        total = unit_cost(a, x) + unit_cost(b, y) + unit_cost(rest, system.load - x - y)
        least = min(least, total.min())
    return least


class Reference(NamedTuple):
    cost: float  # infinite if there is no dispatch
    bound: float
    seconds: float  # of SCIP's solve alone

    @property
    def gap(self):
        return (self.cost - self.bound) / abs(self.cost) if self.cost < math.inf else math.inf


def scip(system, gap=1e-7, seconds=60, arches=False, feasibility=1e-8, cap=None):
    """A ripple is two inequalities on the sine, or with `arches` an integer and one arch.

    `cap` is (weights by unit, most) for a constraint on the outputs.
    """
    import pyscipopt as opt

    model, outputs, costs = opt.Model(), [], []
    model.hideOutput()
    for unit in system.units():
        picks = [model.addVar(vtype="B") for _ in unit] if len(unit) > 1 else [1]
        parts = [
            scip_stretch(model, *s, pick, costs, arches)
            for s, pick in zip(unit, picks, strict=True)
        ]
        outputs.append(parts[0] if len(unit) == 1 else model.addVar(lb=unit[0][0], ub=unit[-1][1]))
        if len(unit) > 1:
            model.addCons(opt.quicksum(picks) == 1)
            model.addCons(opt.quicksum(parts) == outputs[-1])
    if system.branches:
        _network(model, system, outputs)
    else:
        model.addCons(opt.quicksum(outputs) - system.loss(outputs) == system.load)
    if cap:
        model.addCons(opt.quicksum(w * p for w, p in zip(cap[0], outputs, strict=True)) <= cap[1])
    model.setObjective(opt.quicksum(costs))
    model.setParams({"limits/gap": gap, "limits/time": seconds, "numerics/feastol": feasibility})
    began = time.perf_counter()
    model.optimize()
    spent = time.perf_counter() - began
    cost = model.getObjVal() if model.getNSols() else math.inf
    return Reference(
        cost, math.inf if model.getStatus() == "infeasible" else model.getDualbound(), spent
    )


def scip_stretch(model, lo, hi, row, pick, costs, arches):
    """The output on one stretch, which is 0 unless it is picked."""
    import pyscipopt as opt

    is_only = isinstance(pick, int)
    p, square = model.addVar(lb=lo if is_only else min(lo, 0), ub=hi), model.addVar(lb=None)
    if not is_only:
        model.addCons(p >= lo * pick)
        model.addCons(p <= hi * pick)
    model.addCons(square >= row["c2"] * p * p)
    costs.append(square + row["c1"] * p + row["c0"] * pick)
    e, f = abs(row.get("valve_e") or 0), abs(row.get("valve_f") or 0)
    if e and f:
        ripple, phase = model.addVar(ub=1), f * (p - row["pmin"] * pick)
        if arches:
            whole = model.addVar(vtype="I", ub=math.floor(f * (hi - row["pmin"]) / math.pi))
            rest = model.addVar(ub=math.pi)
            model.addCons(phase == math.pi * whole + rest)
            model.addCons(ripple >= opt.sin(rest))
        else:
            model.addCons(ripple >= opt.sin(phase))
            model.addCons(ripple >= -opt.sin(phase))
        costs.append(e * ripple)
    return p


def _network(model, system, outputs):
    """The standard formulation: an end's flow is ±b·δ + g·δ²/2, and both are within the rating."""
    angles = [0, *(model.addVar(lb=-1, ub=1) for _ in system.load[1:])]
    net = [-load for load in system.load]
    for unit, p in zip(system.units(), outputs, strict=True):
        net[unit[0][2]["bus"] - 1] += p
    for i, j, r, x, rating in system.branches:
        b, g, delta = (
            100 * x / (r * r + x * x),
            100 * r / (r * r + x * x),
            model.addVar(lb=-1, ub=1),
        )
        model.addCons(delta == angles[i - 1] - angles[j - 1])
        for bus, sign in ((i, 1), (j, -1)):
            flow = sign * b * delta + g / 2 * delta * delta if g else sign * b * delta
            net[bus - 1] = net[bus - 1] - flow
            if rating:
                model.addCons(flow <= rating)
    for balance in net:
        model.addCons(balance == 0)
