"""What the benchmarks time. Importing this first holds every library to one thread.

It also puts the tests' own models and recipes on the path.
"""

from __future__ import annotations

import functools
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path += [str(TESTS / "support"), str(TESTS / "reference")]

import numpy as np  # noqa: E402
from instances import instance  # noqa: E402

import edpfast as edp  # noqa: E402

SMALL = ("case118", "case300")
LARGE = (
    "pglib_opf_case1354_pegase",
    "case_ACTIVSg2000",
    "pglib_opf_case2869_pegase",
    "pglib_opf_case9241_pegase",
    "case_ACTIVSg10k",
    "case_ACTIVSg25k",
)
BACKENDS = ("block", "superlu", *(["cholmod"] if importlib.util.find_spec("sksparse") else []))
METHODS = ("newton", "jarratt", "vy", "grau", "sharma", "cordero6", "hu", "cordero8")
MILD, TIGHT = 0, 1  # the seeds of `instance`, by their ramps
_LOAD, _AREA, _STATUS, _PMAX, _PMIN = 2, 6, 7, 8, 9  # MATPOWER's columns

read = functools.cache(edp.read_case)


def _tables(case: edp.Case) -> dict[str, Any]:
    """Copies of those that a dispatch needs."""
    return {k: case.to_ppc()[k] for k in ("baseMVA", "bus", "gen", "branch", "gencost")}


@functools.cache
def in_blocks(name: str) -> edp.Case:
    """Each unit offers three equal blocks along its quadratic. A linear cost is bent a little."""
    ppc = _tables(read(name))
    pmin, pmax = ppc["gen"][:, [_PMIN, _PMAX]].T
    c2, c1, c0 = ppc["gencost"][:, 4:7].T
    columns = [np.full(len(pmin), value) for value in (1.0, 0.0, 0.0, 4.0)]
    for share in np.linspace(0, 1, 4):
        power = pmin + share * np.maximum(pmax - pmin, 1.0)
        columns += power, (np.maximum(c2, 1e-4) * power + c1) * power + c0
    return edp.read_case(ppc | {"gencost": np.column_stack(columns)})


def with_shedding_units(case: edp.Case, price: float) -> edp.Case:
    """For a peer: a unit at each load that may replace it, and one that may take each pmin."""
    ppc = _tables(case)
    gen, gencost, load = ppc["gen"], ppc["gencost"], ppc["bus"][:, _LOAD]
    running = gen[(gen[:, _STATUS] > 0) & (gen[:, _PMIN] > 0)]
    sheds, spills = np.zeros((np.count_nonzero(load), gen.shape[1])), running.copy()
    sheds[:, 0], sheds[:, _STATUS], sheds[:, _PMAX] = ppc["bus"][load != 0, 0], 1, load[load != 0]
    spills[:, _PMIN], spills[:, _PMAX] = -running[:, _PMIN], 0
    costs = np.zeros((len(sheds) + len(spills), gencost.shape[1]))
    costs[:, [0, 3]], costs[:, 4] = 2, np.repeat((price, -price), (len(sheds), len(spills)))
    ppc["gen"], ppc["gencost"] = np.vstack((gen, sheds, spills)), np.vstack((gencost, costs))
    return edp.read_case(ppc)


@functools.cache
def year_of_loads() -> Any:
    """8,784 hours by bus, for case_ACTIVSg2000."""
    from edpfast.readers import locate
    from edpfast.readers.profiles.compact import fill
    from edpfast.readers.profiles.profile import read_profile

    year = read_profile(locate("scenarios_ACTIVSg2000"), read("case_ACTIVSg2000"))
    load = np.empty((len(year), len(read("case_ACTIVSg2000").bus)))
    fill(load, year.inputs["load"], np.arange(len(year)))
    return load


def shaped_year(name: str) -> dict[str, Any]:
    """That year on any grid: each eighth of the buses follows one area's shape, over its peak."""
    case, year, area = read(name), year_of_loads(), read("case_ACTIVSg2000").bus[:, _AREA]
    shapes = np.stack([year[:, area == one].sum(axis=1) for one in np.unique(area)], axis=1)
    eighth = np.arange(len(case.bus)) * 8 // len(case.bus)
    load = (shapes / shapes.max(axis=0)).take(eighth, axis=1) * case.bus[:, _LOAD]
    return {"load": load, "pmin": np.minimum(case.gen[:, _PMIN], 0.0)}


def noisy_loads(name: str, count: int = 1000) -> Any:
    """Every load with its own normal noise of 5%."""
    load = read(name).bus[:, _LOAD]
    return load * np.random.default_rng(0).normal(1.0, 0.05, (count, len(load)))


@functools.cache
def horizon(
    name: str, hours: int, seed: int, stores: int | None = None
) -> tuple[edp.Case, dict[str, Any]]:
    """The case with stores, and the arguments of `solve_horizon`."""
    given, storage = instance(read(name).bus, read(name).gen, hours, seed, stores)
    return edp.read_case(read(name), storage=storage), given
