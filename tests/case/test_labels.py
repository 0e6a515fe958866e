"""The labels of buses, units and branches."""

from dataclasses import replace

import numpy as np
import pytest
from grids import CASES

import edpfast as edp
from edpfast.case.labels import LabelIndex, branch_labels, bus_labels

PLAIN = edp.read_case(CASES / "clean.m")
NAMED = replace(
    PLAIN,
    bus_names=("North", "East", "10", "East"),
    unit_names=("coal", "Oil", "oil"),
    branch_names=("A", "B", "B", "C"),
)
TEXT_IDS = replace(PLAIN, bus_names=("N", "E", "7", "10"), _text_ids=True)
NUMBERED = replace(PLAIN, unit_names=("Unit 2", "Unit 1", "Unit 4"), branch_names=tuple("1235"))


@pytest.mark.parametrize(
    ("case", "table", "row", "labels"),
    [
        (PLAIN, "bus", 1, [20, 20.0, np.int32(20), "20", "bus 20", "Bus_20"]),
        (PLAIN, "gen", 2, [2, "2", "unit 3", "Unit3"]),
        (PLAIN, "branch", 3, [3, "3", "branch 4", "branch 4 (30-40)"]),
        (NAMED, "bus", 0, [10, "10", "North", " north", "bus 10 (North)"]),
        (NAMED, "gen", 1, [1, "Oil", "unit 2", "unit 2 (Oil)"]),
        (NAMED, "branch", 3, [3, "c", "branch 4 (C)"]),
        (TEXT_IDS, "bus", 3, [10, "10", "bus 10"]),
        (NUMBERED, "gen", 0, [0, "unit 2", "unit 1 (Unit 2)"]),
        (NUMBERED, "branch", 0, [0, "1", "branch 1"]),
    ],
)
def test_every_label_of_an_element_finds_its_row(case, table, row, labels):
    assert [LabelIndex(case, table).find(label) for label in labels] == [row] * len(labels)


@pytest.mark.parametrize(
    ("case", "table", "labels"),
    [
        (PLAIN, "bus", [0, "unit 10", "bus 1", None, (10,), np.nan]),
        (PLAIN, "gen", [-1, 3, 0.5, "unit 0", "bus 1", "", 10**400]),
        (PLAIN, "branch", ["branch 5", "branch 4 (10-20)"]),
        (NAMED, "bus", ["East"]),
        (NAMED, "gen", ["OIL", "unit 1 (oil)"]),
        (TEXT_IDS, "bus", [20, "bus 20"]),
        (NUMBERED, "gen", ["unit 3"]),
        (NUMBERED, "branch", ["0"]),
    ],
)
def test_a_label_that_means_no_single_row_is_refused(case, table, labels):
    for label in labels:
        with pytest.raises(edp.CaseError, match="unknown label"):
            LabelIndex(case, table).row(label, "The call")


@pytest.mark.parametrize("case", [PLAIN, NAMED, TEXT_IDS, NUMBERED])
@pytest.mark.parametrize("table", ["bus", "gen", "branch"])
def test_a_spelled_label_leads_back(case, table):
    naming, rows = LabelIndex(case, table), list(range(len(getattr(case, table))))
    assert [naming.find(naming.label(row)) for row in rows] == rows


def test_results_go_by_names_only_where_those_tell_rows_apart():
    assert (bus_labels(NAMED), branch_labels(NAMED)) == ([10, 20, 30, 40], range(4))
    assert (bus_labels(TEXT_IDS), branch_labels(NUMBERED)) == (TEXT_IDS.bus_names, tuple("1235"))
