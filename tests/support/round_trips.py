"""Every way in which a case leaves and comes back."""

import pickle

import edpfast as edp

WAYS = ["ppc", "pickle", "m", "mat", "xlsx"]


def and_back(case, way, folder):
    if way == "ppc":
        return edp.read_case(case.to_ppc())
    if way == "pickle":
        stored = pickle.dumps(case)
        assert stored.count(b"edpfast") == 1  # the Case itself, and plain data
        return pickle.loads(stored)
    edp.solve(case).write(folder / f"out.{way}")
    return edp.read_case(folder / f"out.{way}")
