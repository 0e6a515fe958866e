"""Ipopt's optima for the tables in this folder: python tests/reference/remake.py [CASE ...]

It solves the model of tests/support/naive.py, and uses edpfast only to read the files. It compares
each optimum with the stored one, or with --write stores it. Only the columns cost_* are Ipopt's;
the others describe the case or quote PGLib, and stay as they are. It needs the extra `bench`.
"""

import argparse
import csv
import math
import sys
import warnings
from pathlib import Path

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "support"))

import naive  # noqa: E402

import edpfast as edp  # noqa: E402

TABLES = (HERE / "matpower.csv", HERE / "pglib.csv")
COLUMNS = {"cost_standard": "standard", "cost_matpower": "matpower"}
IPOPT = {"tol": 1e-9, "linear_solver": "mumps", "print_level": 0, "sb": "yes"}


class Program:
    """A non-linear program, put together a few variables and rows at a time."""

    def __init__(self):
        self.variables, self.rows = [], []

    def variable(self, low, high):
        x = casadi.SX.sym("x", len(low))
        self.variables.append((x, low, high))
        return x

    def require(self, values, low, high):
        low, high = (np.broadcast_to(side, values.numel()) for side in (low, high))
        if limited := np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist():
            self.rows.append((values[limited], low[limited], high[limited]))

    def least(self, cost):
        """The table's entry: the optimum, "infeasible", or a blank if Ipopt gives no verdict."""
        (x, lbx, ubx), (g, lbg, ubg) = (
            [casadi.vertcat(*column) for column in zip(*parts, strict=True)]
            for parts in (self.variables, self.rows)
        )
        model = {"x": x, "f": cost, "g": casadi.densify(g)}
        solver = casadi.nlpsol("reference", "ipopt", model, {"ipopt": IPOPT, "print_time": False})
        found = float(solver(lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)["f"])
        verdicts = {"Solve_Succeeded": f"{found:.10g}", "Infeasible_Problem_Detected": "infeasible"}
        return verdicts.get(solver.stats()["return_status"], "")


def at_buses(m, buses):
    """The matrix that adds up values at their buses."""
    places = (buses, np.arange(len(buses)))
    return casadi.DM(sparse.csc_matrix((np.ones(len(buses)), places), (m.n, len(buses))))


def add_branches(program, m):
    """Add the angles and the branches' limits. Return what leaves each bus, in pu."""
    i, j, on = m.i[m.on], m.j[m.on], m.on
    _, island = connected_components(sparse.coo_matrix((np.ones(len(i)), (i, j)), (m.n, m.n)))
    reach = np.full(m.n, np.inf)
    reach[np.unique(island, return_index=True)[1]] = 0
    start, end = at_buses(m, i), at_buses(m, j)
    across = (start - end).T @ program.variable(-reach, reach)
    delta = across - m.shift[on]
    flow, half_loss = m.b[on] / m.base * delta, m.g[on] / m.base / 2 * delta**2
    rating = m.rating[on] / m.base
    for loading in (flow + half_loss, flow - half_loss) if m.g.any() else (flow,):
        program.require(loading, -rating, rating)
    program.require(across, m.angmin[on], m.angmax[on])
    return start @ (half_loss + flow) + end @ (half_loss - flow)


def add_cost(program, row, mw):
    """One row of gencost, in $/h. A piecewise cost is a variable that lies above every piece."""
    count = int(row[3])
    if row[0] == 2:
        return sum(c * mw**power for power, c in enumerate(row[4 : 4 + count][::-1]) if c)
    x, y = row[4 : 4 + 2 * count].reshape(-1, 2).T
    size = abs(y).max() or 1.0
    cost = program.variable([-np.inf], [np.inf])
    pieces = y[:-1] + np.diff(y) / np.diff(x) * (mw - x[:-1])
    program.require(cost - pieces / size, 0, np.inf)
    return size * cost


def optimum(ppc, formulation):
    if len(ppc.get("gencost", ())) == 0:
        return "no costs"
    m, program = naive.model(ppc, formulation), Program()
    units, links = np.flatnonzero(m.unit_on), np.flatnonzero(m.dc_on)
    p = program.variable(m.gen[units, 9] / m.base, m.gen[units, 8] / m.base)
    surplus = at_buses(m, m.at[units]) @ p - m.load / m.base - add_branches(program, m)
    cost = sum(add_cost(program, m.costs[u], m.base * p[k]) for k, u in enumerate(units))
    for link in links:
        (low, high), fixed_loss = m.dc_limits[link] / m.base, m.dcline[link, 15] / m.base
        sent = program.variable([low], [high])
        surplus[m.dc_i[link]] -= sent
        surplus[m.dc_j[link]] += (1 - m.dcline[link, 16]) * sent - fixed_loss
        cost += add_cost(program, m.dc_costs[link], m.base * sent)
    program.require(surplus[np.flatnonzero(m.served).tolist()], 0, 0)
    return program.least(cost)


def agree(found, stored):
    try:
        return math.isclose(float(found), float(stored), rel_tol=1e-6)
    except ValueError:
        return found == stored


def remake(row):
    """Put Ipopt's entries into the row, and count those that changed."""
    ppc, changed = edp.read_case(row["case"]).to_ppc(), 0
    for column in filter(row.__contains__, COLUMNS):
        found = optimum(ppc, COLUMNS[column])
        same = agree(found, row[column])
        remark = "as stored" if same else f"but {row[column]!r} is stored"
        print(f"{row['case']}, {column}: {found!r}, {remark}", flush=True)
        row[column], changed = found, changed + (not same)
    return changed


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default, every row")
    parser.add_argument("--write", action="store_true", help="store what Ipopt finds")
    options = parser.parse_args()
    tables = {path: list(csv.DictReader(path.read_text().splitlines())) for path in TABLES}
    rows = {row["case"]: row for table in tables.values() for row in table}
    if unknown := set(options.cases) - set(rows):
        parser.error(f"{unknown.pop()} is in neither table; add its row first")
    warnings.simplefilter("ignore", edp.EdpWarning)
    changed = sum(remake(rows[name]) for name in options.cases or rows)
    if options.write:
        for path, table in tables.items():
            write(path, table)
    elif changed:
        sys.exit(f"Entries that differ from the stored ones: {changed}.")


if __name__ == "__main__":
    main()
