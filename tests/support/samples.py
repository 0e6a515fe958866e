"""Small solved cases for the tests of writers and pictures."""

from dataclasses import replace

from grids import CASES, grid

import edpfast as edp

# A formula, quotes with a line end, and markup of four kinds.
AWKWARD = ["=1+1", 'it\'s "50%"\n\\n; end', "\x1b[31m[bold]<b>$\\frac$ São 発"]


def clean(**fields):
    """Four buses (10 to 40) and three units; the second branch binds at 75 MW."""
    return edp.read_case(CASES / "clean.m").to_ppc() | fields


def windy():
    """Wind at bus 1 reaches the load at bus 2 through 60 MW; gas there makes the rest."""
    return grid([0, 100], [(1, 0, 90, 0, 0), (2, 0, 200, 0.1, 20)], [(1, 2, 0, 0.1, 60)])


def named(ppc, **names):
    """`windy` with every kind of label, and with text for the buses' ids."""
    labels = {"bus_names": ("coast", "town"), "unit_names": ("wind", "gas turbine")}
    labels |= {"branch_names": ("link",), "unit_fuels": ("Wind", "NG"), "_text_ids": True}
    return replace(edp.read_case(ppc), **labels | names)


def solved(source, formulation="standard", shed_cost=None, **changes):
    """As the command solves, with only the kernels compiled."""
    solver = edp.Solver(source, formulation=formulation, shed_cost=shed_cost)
    solver._model.options = solver._model.options._replace(compile_loops=False)
    return solver.solve(**changes)
