"""Marginal emissions of the scenarios that the compiled loop has solved."""

from __future__ import annotations

import numpy as np

from ..array_types import FloatArray
from ..core.adjoint import Solutions, load_gradients_compiled
from ..core.backend import new_block
from ..core.scenarios import Records
from ..core.system import new_system
from ..kernels.model.problem import Flags
from ..kernels.model.scenario import Scenarios
from ..network.network import Network


def fill_marginal_emissions(
    network: Network, scenarios: Scenarios, records: Records, turns: slice, out: FloatArray
) -> Flags:
    """Fill their rows, and say by turn whether that worked. `records.p` has a row for each.

    It has its own factor, so the scenarios that follow are solved as they would be without it.
    """
    chunk = records.chunk[turns]
    rates, solved = network.emissions.marginal(records.p[chunk]), np.empty(len(chunk), bool)
    known = Solutions(chunk, records.x[turns], records.side[turns], np.ascontiguousarray(rates))
    system = new_system(network.problem(scenarios), new_block(network.pattern, 1))
    load_gradients_compiled(system, network.grid, scenarios, known, out, solved)
    return solved
