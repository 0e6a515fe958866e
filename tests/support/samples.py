"""Small solved cases for the tests of writers and pictures."""

from grids import CASES

import edpfast as edp

# A formula, quotes with a line end, and markup of four kinds.
AWKWARD = ["=1+1", 'it\'s "50%"\n\\n; end', "\x1b[31m[bold]<b>$\\frac$ São 発"]


def clean(**fields):
    """Four buses (10 to 40) and three units; the second branch binds at 75 MW."""
    return edp.read_case(CASES / "clean.m").to_ppc() | fields


def solved(source, formulation="standard", shed_cost=None, **changes):
    """As the command solves, with only the kernels compiled."""
    solver = edp.Solver(source, formulation=formulation, shed_cost=shed_cost)
    solver._options = solver._options._replace(compile_loops=False)
    return solver.solve(**changes)
