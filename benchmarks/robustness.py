"""How often edpfast and Ipopt miss a dispatch that exists: python benchmarks/robustness.py [SEEDS]

The grids are those of tests/support/feasible.py: hard, and feasible by construction. Every answer
of edpfast is checked by tests/support/naive.py. Ipopt solves the model of
tests/reference/remake.py, and its own word for success is taken.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import workloads  # noqa: F401  (before NumPy starts its threads)
from measuring import print_table

import edpfast as edp

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path[:0] = [str(TESTS / "support"), str(TESTS / "reference")]

import naive  # noqa: E402
import remake  # noqa: E402
from feasible import feasible_grid  # noqa: E402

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=20_000, help="how many grids")
    count = parser.parse_args().seeds
    warnings.simplefilter("ignore", edp.EdpWarning)
    ours, theirs = ({outcome: [] for outcome in OUTCOMES} for _ in range(2))
    for seed in range(count):
        ppc, known = feasible_grid(seed)
        ours[by_edpfast(ppc, known)].append(seed)
        theirs[by_ipopt(ppc, known)].append(seed)
    rows = (
        (name, len(seeds), len(theirs[name]), "" if name == SOLVED else str(seeds[:10])[1:-1])
        for name, seeds in ours.items()
    )
    header = ("Outcome", "edpfast", "Ipopt", "edpfast's first seeds")
    print_table(f"{count:,} feasible grids", header, rows)


if __name__ == "__main__":
    main()
