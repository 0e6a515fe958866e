"""How often edpfast and Ipopt miss a dispatch that exists: python benchmarks/robustness.py [SEEDS]

The grids are those of tests/support/feasible.py: hard, and feasible by construction. Every answer
of edpfast is checked by tests/support/naive.py. Ipopt solves the model of
tests/reference/remake.py, and its own word for success is taken.
"""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import workloads  # noqa: F401  # isort: skip  # before NumPy starts any threads
import naive
import remake
from feasible import feasible_grid
from tables import Table

import edpfast as edp

OUTCOMES = (
    SOLVED := "solved",
    LOCAL := "solved, at more than the known dispatch's cost",
    NO_VERDICT := "missed: stopped with no verdict",
    UNPROVEN := "missed: called infeasible, with no claim of proof",
    FALSE_PROOF := "false proof, of infeasibility or of a global optimum",
    WRONG := "an answer that fails the check",
)


def _dearer(cost: float, known: float) -> bool:
    return cost > known * (1 + 1e-6) + 1e-9


def by_edpfast(ppc: dict[str, Any], known: float) -> str:
    try:
        d = edp.solve(ppc)
        naive.check_feasible(ppc, d)
    except edp.ConvergenceError:
        return NO_VERDICT
    except edp.InfeasibleError as error:
        return FALSE_PROOF if error.proven else UNPROVEN
    except AssertionError:
        return WRONG
    if _dearer(d.cost, known):
        return FALSE_PROOF if d.proven_global else LOCAL
    return SOLVED


def by_ipopt(ppc: dict[str, Any], known: float) -> str:
    found = remake.optimum(ppc, "standard")
    if found in ("", "infeasible"):
        return UNPROVEN if found else NO_VERDICT
    return LOCAL if _dearer(float(found), known) else SOLVED


def outcomes(count: int) -> list[dict[str, Any]]:
    """A row for each outcome, with the number of grids on which each solver ends so."""
    ours, theirs = ({outcome: [] for outcome in OUTCOMES} for _ in range(2))
    with warnings.catch_warnings(action="ignore", category=edp.EdpWarning):
        for seed in range(count):
            ppc, known = feasible_grid(seed)
            ours[by_edpfast(ppc, known)].append(seed)
            theirs[by_ipopt(ppc, known)].append(seed)
    return [
        {
            "Outcome": name,
            "edpfast": len(seeds),
            "Ipopt": len(theirs[name]),
            "edpfast's first seeds": "" if name == SOLVED else str(seeds[:10])[1:-1],
        }
        for name, seeds in ours.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=20_000, help="how many grids")
    count = parser.parse_args().seeds
    table = Table(f"{count:,} feasible grids")
    for row in outcomes(count):
        table.add(row)
    print(table)


if __name__ == "__main__":
    main()
