"""`check` on outputs by step and unit."""

import numpy as np
import pandas as pd
import pytest

import edpfast as edp

UNITS = [
    {"name": "coal", "pmin": 10, "pmax": 100, "c1": 10, "zones": "40-50", "ramp": 30, "p0": 20},
    {"name": "gas", "pmin": 0, "pmax": 60, "c1": 30, "ramp": 50},
]
P, LOAD = np.array([[30.0, 5], [60, 20], [70, 0]]), [35, 80, 70]
COST = 160 * 10 + 25 * 30


def test_a_feasible_schedule_has_its_cost_and_its_excess():
    verdict = edp.check(UNITS, P, load=LOAD)
    assert (verdict.feasible, verdict.cost) == (True, COST)
    assert verdict.optimum.total_cost == pytest.approx(170 * 10 + 15 * 30)
    assert verdict.excess == pytest.approx(200)
    assert "the schedule is feasible" in str(verdict)
    assert edp.check(UNITS, P, load=LOAD, hours=2).cost == 2 * COST


def test_each_violation_names_its_step():
    verdict = edp.check(UNITS, [[55, 0], [45, 61], [45, 5]], load=[55, 106, 52])
    assert verdict.violations == (
        "Step 0: Unit 1 (coal) rises by 35 MW from its p0, 5 MW more than its ramp_up allows.",
        "Step 1: Unit 1 (coal) makes 45 MW, inside its prohibited zone from 40 to 50 MW.",
        "Step 1: Unit 2 (gas) makes 61 MW, 1 MW above the 60 MW that it may reach.",
        "Step 1: Unit 2 (gas) rises by 61 MW from the step before, 11 MW more than its ramp_up "
        "allows.",
        "Step 2: The outputs are 2 MW short of the load.",
        "Step 2: Unit 1 (coal) makes 45 MW, inside its prohibited zone from 40 to 50 MW.",
        "Step 2: Unit 2 (gas) falls by 56 MW from the step before, 6 MW more than its ramp_down "
        "allows.",
    )
    assert verdict.imbalance == pytest.approx([0, 0, 2])


def test_a_start_is_free_of_the_ramp_and_a_budget_is_judged():
    on = np.array([[1, 0], [1, 1]])
    assert edp.check(UNITS, [[30, 0], [30, 60]], load=[30, 90], unit_on=on).feasible
    verdict = edp.check([{"pmax": 50, "c1": 1, "energy_max": 70}], [[40], [40]], load=[40, 40])
    assert verdict.violations == ("Unit 1 makes 80 MWh, 10 MWh above its energy_max.",)
    assert verdict.optimum is None


def test_a_network_is_judged_in_each_step():
    s = edp.Solver("silva14").solve_horizon(load=[200, 280], ramp_up=20)
    verdict = edp.check("silva14", s.frame("p"), load=[200, 280], ramp_up=20)
    assert verdict.feasible
    assert verdict.excess == pytest.approx(0, abs=1e-4)
    assert verdict.losses == pytest.approx(s.losses)


@pytest.mark.parametrize(
    "text",
    [
        "Hour,P1,P2,Loss,Generation,Cost ($)\n1,30,5,0,35,450\n2,60,20,0,80,1200\n"
        "3,70,0,0,70,700\nTotal,,,,,2350",
        "Table 4. Best schedule\nhour;gas (MW);coal (kW)\n1;5,0;30000\n2;20,0;60000\n3;0,0;70000",
        "t\tUnit 1\tUnit 2\n1\t30\t5\n2\t60\t20\n3\t70\t0",
        "Unit,1,2,3\nG1,30,60,70\nG2,5,20,0\nLoss,0,0,0",
        "30,5\n60,20\n70,0",
    ],
    ids=["with totals", "with a title", "with tabs", "a row a unit", "bare"],
)
def test_a_table_is_read_as_papers_print_it(text, tmp_path):
    (file := tmp_path / "paper.csv").write_text(text)
    verdict = edp.check(UNITS, file, load=LOAD)
    assert (verdict.feasible, verdict.cost) == (True, COST)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_written_schedule_reads_back(suffix, tmp_path):
    edp.Solver(UNITS).solve_horizon(load=LOAD).write(file := tmp_path / f"day{suffix}")
    assert edp.check(UNITS, file, load=LOAD).excess == pytest.approx(0, abs=1e-6)


def test_frames_and_dicts_go_by_label():
    by_label = {"gas": P[:, 1], "coal": P[:, 0]}
    for p in (by_label, pd.DataFrame(by_label), pd.DataFrame(by_label).T, pd.DataFrame(P)):
        assert edp.check(UNITS, p, load=LOAD).cost == COST


@pytest.mark.parametrize(
    ("p", "arguments", "message"),
    [
        (P[:, [0, 1, 1]], {}, "3 outputs in each row, which is a step, but there are 2 units"),
        (P[:2], {}, "outputs for 2 steps, but the inputs have 3"),
        (P * [[1], [np.nan], [1]], {}, r"unit 1 \(coal\) in row 1 is not a finite"),
        (pd.DataFrame({"coal": P[:, 0], "oil": P[:, 1]}), {}, "each unit's name or number"),
        (pd.DataFrame({"coal": P[:, 0], "gas": [5, None, 0]}), {}, r"row 2.*\(gas\) is empty"),
        (P[0], {"load": 35, "ramp_up": 5}, "ramp_up is for a schedule"),
    ],
)
def test_outputs_that_do_not_fit_are_refused(p, arguments, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.check(UNITS, p, **{"load": LOAD} | arguments)


@pytest.mark.parametrize(
    "p",
    [
        P.T,
        {"P2": P[:, 1], "P1": P[:, 0]},
        {"Unit-1": P[:, 0], "Unit-2": P[:, 1]},
        pd.DataFrame(P, columns=["Unit-1", "Unit-2"]),
    ],
)
def test_arrays_and_dicts_take_the_forms_of_tables(p):
    verdict = edp.check(UNITS, p, load=LOAD)
    assert (verdict.feasible, verdict.cost) == (True, COST)


def test_the_units_own_names_come_before_a_papers_numbers():
    units = [unit | {"name": name} for unit, name in zip(UNITS, ("G2", "G1"), strict=True)]
    assert edp.check(units, {"G1": P[:, 1], "G2": P[:, 0]}, load=LOAD).cost == COST
