"""Compiled code gives what Python gives, with the tuned pipeline and without it."""

import itertools
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import types

import edpfast as edp
from edpfast.kernels.compiling import jit
from edpfast.kernels.compiling.bits import bits, double
from edpfast.kernels.compiling.selection import TUNED

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@jit.borrowed
class Inner(NamedTuple):
    a: np.ndarray
    b: np.ndarray


@jit.borrowed
class Outer(NamedTuple):
    scale: float
    left: Inner
    right: Inner
    table: np.ndarray
    flags: np.ndarray


@jit.inline
def doubled_until(value, limit):
    while value < limit:  # assigns to its parameter
        value *= 2.0
    return value


@jit.inline
def either(value, other):
    if value < 0.0:
        return doubled_until(-value, 10.0), other
    return other, doubled_until(value, limit=other)


@jit.part
def last_of(inner):
    a, b = inner
    return a[-1] + b[-2]


def mix(outer, strided, out):
    for k in range(len(out)):
        inner = outer.left if outer.flags[k] else outer.right
        value = inner.a[k]
        first, second = either(value, outer.scale)
        out[k] = value + 10 * first + 100 * second + last_of(inner) + strided[k]
        outer.table[-1, k] = outer.table[k % 2, -1 - k] + inner.b[np.uint32(k)]
        outer.flags[k] = value > 0


def in_python_and_compiled(monkeypatch, options):
    def run(function):
        left = Inner(np.array([1.0, -2.0, 3.0]), np.arange(3))
        right = Inner(np.array([-0.5, 0.25, -7.0]), np.arange(3) + 5)
        table, flags = np.arange(9, dtype=np.float32).reshape(3, 3), np.array([False, True, True])
        out = np.empty(3)
        function(Outer(4.0, left, right, table, flags), np.arange(6.0)[::2], out)
        return out.tolist(), table.tolist(), flags.tolist()

    compiled = numba.njit(**options)(mix)
    found = run(compiled)
    for formula in (doubled_until, either, last_of):
        monkeypatch.setitem(globals(), formula.__name__, formula.py_func)
    assert found == run(mix)
    return compiled.overloads[compiled.signatures[0]].library.name


@pytest.mark.parametrize(("options", "name"), [(jit._KERNEL, "kernel"), (jit._LOOP, "loop")])
def test_formulas_subscripts_and_borrowed_tuples(monkeypatch, options, name):
    resolve = types.Function.get_call_type
    assert in_python_and_compiled(monkeypatch, options) == (name if TUNED else "mix")
    assert types.Function.get_call_type is resolve  # the user's own code compiles as ever


@pytest.mark.parametrize("options", [jit._KERNEL, jit._LOOP])
def test_slices_end_where_pythons_do(options):
    def weighed(x, start, stop):
        total = 0.0
        for view in (x[start:stop], x[start:], x[:stop], x[1:][start:stop]):
            total = 1e3 * total + 100 * len(view) + 10 * view.size + (view[-1] if len(view) else 0)
        return total

    compiled, x = numba.njit(**options)(weighed), np.arange(1.0, 5.0)
    for start, stop in itertools.product(range(-6, 7), repeat=2):
        assert compiled(x, start, stop) == weighed(x, start, stop)


@pytest.mark.parametrize("options", [jit._KERNEL, jit._LOOP])
def test_min_max_and_int_are_pythons(options):
    def extremes(a, b, k):
        return (
            min(a, b),
            max(a, b),
            min(a, 1, b),
            max(k, a),
            int(a) + int(k) + int(a < b),
            max(k, 3),
        )

    compiled = numba.njit(**options)(extremes)
    for a, b in itertools.product((-2.5, 0.5, 7.0), (-np.inf, 0.0, 7.0, np.inf)):
        assert compiled(a, b, np.uint32(5)) == extremes(a, b, 5)


def test_bits_sort_as_doubles_do_and_lead_back():
    def there_and_back(value):
        return bits(value), double(bits(value))

    compiled, values = numba.njit(**jit._KERNEL)(there_and_back), np.array([0, 1e-310, 1, np.inf])
    patterns, found = zip(*map(compiled, values), strict=True)
    assert list(patterns) == sorted(patterns) == values.view(np.int64).tolist()
    assert list(found) == values.tolist()


@pytest.mark.skipif(not TUNED, reason="Numba's own pipeline optimises kernels again in the loops")
@pytest.mark.parametrize("case", ["silva118", "rts73"])
def test_compiled_and_interpreted_loops_agree_to_the_bit(case, method):
    compiled, plain = edp.Solver(case, method=method), edp.Solver(case, method=method)
    plain._model.options = plain._model.options._replace(compile_loops=False)
    for scale in (1.0, 1.1):
        found, expected = compiled.solve(cost_scale=scale), plain.solve(cost_scale=scale)
        assert (found.p.tolist(), found.lmp.tolist()) == (
            expected.p.tolist(),
            expected.lmp.tolist(),
        )
