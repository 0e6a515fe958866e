"""The recipe behind reference/horizons.csv, in MW and MWh by the case's own rows."""

import numpy as np

DAY = np.divide([70, 67, 65, 65, 66, 70, 77, 85, 89, 90, 89, 87], 100)
DAY = np.append(DAY, np.divide([85, 84, 85, 88, 93, 99, 100, 97, 92, 86, 79, 74], 100))
WEEK = np.array([0.97, 0.98, 0.96, 0.98, 0.95, 0.93, 0.92])


def instance(bus, gen, hours, seed, stores=None):
    """The arguments of `solve_horizon`, and a storage table.

    Seed 0 has mild ramps and a free first hour. Seed 1 has tight ones, and starts off the merit
    order.
    """
    rng, tight = np.random.RandomState(seed), seed == 1
    t, phase = np.arange(hours)[:, None], rng.uniform(0, 2 * np.pi, len(bus))
    ripple = 1 + 0.02 * np.sin(2 * np.pi * t / 17 + phase)
    load = bus[:, 2] * DAY[t % 24] * WEEK[t // 24 % 7] * ripple
    on, pmin, peak = gen[:, 7] > 0, gen[:, 9], bus[:, 2].sum()
    span = np.where(on, gen[:, 8] - pmin, 0)
    limited = (span > 0) & (rng.uniform(size=len(gen)) < (0.95 if tight else 0.85))
    share = span * rng.uniform(0.5, 1.5, len(gen)) * limited
    up = np.where(limited, share / share.sum() * (1.25 if tight else 2.5) * 0.08 * peak, np.inf)
    down = up * rng.uniform(1.0, 1.3, len(gen))
    p0 = on * (pmin + span * (1.01 * load[0].sum() - pmin[on].sum()) / span.sum())
    where = np.argsort(-bus[:, 2], kind="stable")[: stores or np.clip(len(bus) // 40, 2, 40)]
    power = 0.04 * peak * bus[where, 2] / bus[where, 2].sum()
    energy = power * rng.choice([2, 4, 6], len(where))
    eff = rng.uniform(0.95, 0.99, (len(where), 2))
    storage = {"bus": bus[where, 0].astype(int), "power": power, "energy": energy}
    storage |= {"eff_charge": eff[:, 0], "eff_discharge": eff[:, 1]}
    return {"load": load, "ramp_up": up, "ramp_down": down, "p0": p0 if tight else None}, storage
