"""The first grids of robustness.py."""

import robustness


def test_hard_grids(quick, report):
    count = 20 if quick else 500
    rows = robustness.outcomes(count)
    assert {row["Outcome"]: row["edpfast"] for row in rows if row["edpfast"]} == {"solved": count}
    for row in rows:
        report(f"{count:,} feasible grids", row)
