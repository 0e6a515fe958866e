"""edpfast against its peers on one case, on equal terms."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from measuring import Clocked, medians
from peers import PEERS, Entry, Peer, edpfast, reaches_our_cost

import edpfast as edp


def race(
    case: edp.Case,
    peers: Sequence[str],
    samples: int,
    entries: Mapping[str, Entry] = PEERS,
    **changes: Any,
) -> dict[str, float]:
    """The median seconds of edpfast, and of each peer in its faster setting.

    A setting that misses our cost is named and left out. A peer with none left gets NaN.
    """
    ours = edpfast(case, **changes)
    ours()  # its warm-up; the peers' is the run whose cost is checked
    runs = {("edpfast", "default"): _own_clock(ours)}
    for peer in peers:
        for setting, run in entries[peer].contenders(case, **changes).items():
            if reaches_our_cost(peer, case, cost := run().cost, **changes):
                runs[peer, setting] = _own_clock(run)
            else:
                print(f"{case.name}: {peer} ({setting}) is left out: {cost} $/h", file=sys.stderr)
    times = medians(runs, samples, warm_up=False)
    return {
        name: min((time for (who, _), time in times.items() if who == name), default=math.nan)
        for name in ("edpfast", *peers)
    }


def with_losses(times: dict[str, float]) -> float:
    """The faster of Ipopt and Clarabel, or NaN: a failure must not flatter a ratio."""
    return float(np.minimum(times["Ipopt"], times["Clarabel"]))


def _own_clock(run: Peer) -> Clocked:
    return lambda: run().seconds
