"""Finite differences of a dispatch or a schedule, to set beside its gradient."""

from collections import Counter
from dataclasses import fields

import numpy as np

import edpfast as edp

INPUTS = tuple(field.name for field in fields(edp.Gradient))
RESULTS = ("p", "lmp", "flow_from")
STEP = 1e-3


def total(result, weights):
    """The weighted sum of results. A schedule's is over its steps, times their hours."""
    by_step = 0.0
    for name in weights.keys() - {"cost"}:
        by_step = by_step + np.nansum(weights[name] * getattr(result, name), axis=-1)
    cost = getattr(result, "total_cost", result.cost)
    return np.sum(by_step * getattr(result, "hours", 1)) + weights.get("cost", 0) * cost


def random_weights(rng, result, names=(*RESULTS, "cost")):
    weights = {k: rng.normal(size=getattr(result, k).shape) for k in names if k != "cost"}
    return weights | ({"cost": 0.03} if "cost" in names else {})


def slopes(solve, inputs, name, at, weights, middle):
    """From below and from above, each of second order. NaN where there is no dispatch."""
    step = STEP / 30 if name == "cost_scale" else STEP

    def change(by):
        values = inputs[name].copy()
        values[at] += by
        try:
            return total(solve(**inputs | {name: values}), weights) - middle
        except edp.EdpError:
            return np.nan

    return [(4 * change(h / 2) - change(h)) / h for h in (-step, step)]


def check_gradient(solve, inputs, result, weights, rng, each=2):
    """Compare a few entries of each input, half of them not 0, wherever the slope is unique.

    `result` is that of `solve(**inputs)`. Returns, by input, how many slopes agreed and are not 0.
    """
    gradient, middle, agreed = result.gradient(**weights), total(result, weights), Counter()
    assert (np.isnan(gradient.load) == np.isnan(result.lmp)).all()
    for name in filter(inputs.__contains__, INPUTS):
        found, usable = getattr(gradient, name), np.isfinite(inputs[name])
        usable &= inputs[name] > 0 if name.endswith("rating") else True
        assert found.shape == inputs[name].shape
        assert name == "load" or np.isfinite(found).all()
        for among in (usable & (abs(found) > 1e-6), usable & ~(abs(found) > 1e-6)):
            for at in map(tuple, rng.permutation(np.argwhere(among))[:each]):
                at = (..., at[-1]) if name == "bound" else at  # a total has one for all steps
                below, above = slopes(solve, inputs, name, at, weights, middle)
                margin = 1e-3 * (abs(above) + 1)
                if abs(above - below) <= margin / 10:
                    assert abs(found[at].sum() - above) <= margin, (name, at, found[at], above)
                    agreed[name] += abs(above) > margin
    return agreed


def generic_inputs(solver, rng, steps=None, **given):
    """Every input, as a row or by step, moved a little so that no tie or kink is left by chance."""
    own, inputs = solver._model.network.base, {}
    for name in INPUTS:
        values = given.get(name, getattr(own, name))
        if name == "emergency_rating":  # the case's own, where that is above the rating
            values = solver._model.network.case.branch[:, [5, 6, 7]].max(axis=1)
            values = np.where(values > own.rating, 1.01 * values, 0.0)
        values = np.broadcast_to(values, (steps or 1, np.shape(values)[-1]))
        noise = rng.random(values.shape[name == "bound" :])
        shift = {"pmin": -0.3, "pmax": 0.3, "cost_adder": 0.3}.get(name, 0.01 * values)
        if values.size:
            inputs[name] = (values + shift * noise)[slice(None) if steps else 0]
    return inputs


def without_flow_ties(ppc):
    """A DC line that loses nothing could trade flow with the branches beside it."""
    ppc["dcline"][:, 16] = 0.03
    return ppc


def check_all_results(solve, inputs, rng, shed_cost=None):
    """As `check_gradient`, with random weights on each result. Nothing if there is no dispatch."""
    try:
        result = solve(**inputs)
    except (edp.InfeasibleError, edp.ConvergenceError):  # the tests' tol is very tight
        return Counter()
    # Buses that shed at one price may trade that among them, and so may stores in steps with one
    # price. The flows are then not unique.
    shedding = np.isclose(abs(result.lmp), shed_cost or np.inf, rtol=1e-7).sum(axis=-1)
    agreed, stores = Counter(), getattr(result, "stored", np.empty((1, 0))).shape[1]
    tied = np.any(shedding > 1) or stores > 1
    # Nor is the price of an island that spills all it has.
    prices = [] if np.any(result.lmp < -1.001 * (shed_cost or np.inf)) else ["lmp"]
    for names in filter(None, (["p", "cost"], prices + ["flow_from"] * (not tied))):
        weights = random_weights(rng, result, names)
        agreed += check_gradient(solve, inputs, result, weights, rng, each=1)
    return agreed
