"""A unit's response to a price, against a fine grid of its outputs."""

import numpy as np
import pytest

from edpfast.kernels.nonconvex.price_response import minimum, prices_at
from edpfast.kernels.nonconvex.segments import SEGMENT


def random_unit(rng):
    segment = np.zeros(1, SEGMENT)[0]
    segment.c2, segment.c1 = 10 ** rng.uniform(-4, 0), rng.uniform(5, 10)
    segment.e, segment.f = 10 ** rng.uniform(-1, 2.5), rng.uniform(0.03, 0.1)
    lo, hi = np.sort(rng.uniform(0, 300, 2))
    valves = np.arange(np.ceil(lo * segment.f / np.pi), hi * segment.f / np.pi) * np.pi / segment.f
    return segment, lo, hi, valves, np.append(np.linspace(lo, hi, 4001), valves)


def cost(segment, p):
    return (segment.c2 * p + segment.c1) * p + segment.e * abs(np.sin(segment.f * p))


def test_no_output_earns_more_than_the_response():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        segment, lo, hi, _, outputs = random_unit(rng)
        price = segment.c1 + 2 * segment.c2 * rng.uniform(lo - 40, hi + 40) + rng.normal()
        p, ripple, _ = minimum(segment, lo, hi, segment.c2, segment.c1 - price)
        assert lo <= p <= hi
        assert ripple == pytest.approx(segment.e * abs(np.sin(segment.f * p)), abs=1e-9)
        assert cost(segment, p) - price * p <= min(cost(segment, outputs) - price * outputs) + 1e-8


def test_a_valve_point_is_the_response_over_the_prices_claimed_for_it():
    rng, claims = np.random.default_rng(1), 0
    for _ in range(500):
        segment, lo, hi, valves, outputs = random_unit(rng)
        for p in valves:
            least, most = prices_at(segment, lo, hi, p, (segment.c2 * p + segment.c1) * p)
            claims += least < most
            for price in (least, most):
                best = min(cost(segment, outputs) - price * outputs)
                assert cost(segment, p) - price * p <= best + 1e-8
        least, most = prices_at(segment, lo, hi, hi, cost(segment, hi))
        assert least > most
    assert claims > 500
