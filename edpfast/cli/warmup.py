"""Small runs that between them call every kernel, with each set of types that it takes."""

from __future__ import annotations

import contextlib
import math

from ..case.requirements import Reserve
from ..errors import InfeasibleError
from ..solver import Solver, solve

_GRID = "rts73"


def for_solve() -> None:
    for backend in ("block", "superlu"):  # the first falls back on the second
        str(solve(_GRID, backend=backend))  # its tables have kernels too
    with contextlib.suppress(InfeasibleError):
        solve(_GRID, rating=1.0)


def for_series() -> None:
    _study("newton")


def for_methods() -> None:
    """The seven beside Newton's share their code."""
    solve(_GRID, method="jarratt")
    _study("jarratt")


def _study(method: str) -> None:
    solver = Solver(_GRID, method=method)
    for keep in (("p", "lmp"), ("flow_from", "mu_flow")):
        solver.solve_many(load=list(range(5000, 6000, 100)), keep=keep, threads=1)


def for_security() -> None:
    zone = Reserve("system", 1000.0)
    solve(_GRID, contingencies="all", reserves=[zone]).screen()
    Solver(_GRID).lodf(0)


def for_horizons() -> None:
    Solver(_GRID).solve_horizon()
    # A large, secure window has kernels of its own, which its threads share.
    Solver(_GRID, contingencies="all").solve_horizon(load=[5000, 5500] * 200)


def for_commitment() -> None:
    """A few hours that have to branch, on a grid whose limits bind."""
    solver = Solver(_GRID, reserves=[Reserve("system", 300.0, within_ramp=True)])
    solver.solve_horizon(
        load=list(range(4000, 8000, 500)), commit=True, gap=0.002, time_limit=math.inf
    )


def for_non_convex() -> None:
    for system in ("valve3", "gaing6"):
        solve(system)
    solve("valve3", reserves=[Reserve("system", 10.0)], gap=1e-3)  # searched as a network is
    Solver("dynamic5_losses").solve_horizon(load=[410, 480, 560], time_limit=math.inf)


def for_gradients() -> None:
    """Without costs all units are tied, which takes a kernel more."""
    solver = Solver(_GRID, formulation="dc")
    d = solver.solve(cost_scale=0.0)
    d.gradient(p=d.p, flow_from=1.0)
    solver.solve(rating=250.0).gradient(cost=1.0)  # some of them bind
    solver.solve_many(load=[5000, 6000], keep=("marginal_emissions", "loss_factor"), threads=1)
