"""Valve points, zones, segments and Kron's losses: read, refused, and written back."""

import re

import numpy as np
import pandas as pd
import pytest
from nonconvex_cases import OPTIMA, standard

import edpfast as edp
from edpfast.readers import locate

PLAIN = {"name": ["coal", "gas"], "pmax": [400, 300], "c1": [10, 20]}
LOSSES = "term,coal,gas\ncoal,0.01,0.002\ngas,0.002,0.03\nB0,0.001,0\nB00,0.004,\nbase_mva,100,\n"


def zones(table):
    return edp.read_case(table).to_ppc()["gen_zones"].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "210-240;350.5-380",
        "350.5 – 380, 210 – 240",
        "[210, 240] [350.5, 380]",
        "[(210, 240), (350.5, 380), (0, 0)]",
        "210 to 240 | 350.5 to 380",
    ],
)
def test_zones_are_read_in_their_usual_spellings(text):
    assert zones(PLAIN | {"zones": [text, ""]}) == [[1, 210, 240], [1, 350.5, 380]]


def test_zones_are_read_from_padded_pairs_and_with_a_decimal_comma(tmp_path):
    pairs = {
        "POZ1 lower": [10, 50],
        "POZ1 upper": [20, 60],
        "zone2_min": [30, 0],
        "zone2_max": [40, 0],
    }
    assert zones(PLAIN | pairs) == [[1, 10, 20], [1, 30, 40], [2, 50, 60]]
    (tmp_path / "u.csv").write_text('pmax;c1;zones\n100,5;2,5;"10,5-20;30-40,25"\n')
    assert zones(tmp_path / "u.csv") == [[1, 10.5, 20], [1, 30, 40.25]]


def segments(pmin, pmax, **more):
    return {"name": "coal", "segment": [1, 2], "pmin": pmin, "pmax": pmax, "c1": [20, 10]} | more


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PLAIN | {"zones": ["", "210"]}, r"unit 2 \(gas\) has '210' as its zones"),
        (PLAIN | {"zones": ["", "10-20-30"]}, r"unit 2 \(gas\) has '10-20-30'"),
        (
            PLAIN | {"zones": ["", "240-210"]},
            r"row 2: unit 2 \(gas\) has a prohibited zone from 240 to 210",
        ),
        (PLAIN | {"zones": ["10-30;20-40", ""]}, r"\(coal\) has a prohibited zone .* overlaps"),
        (PLAIN | {"zones (kW)": ["10-30", ""]}, "in MW only"),
        (PLAIN | {"zone1_min": [10, 10]}, "no column zone1_max"),
        (
            PLAIN | {"zone1_min": [10, 0], "zone1_max": [None, 0]},
            r"\(coal\) has a prohibited zone .* NaN",
        ),
        ({"segment": [1, 2], "pmax": 9, "c1": 1, "unit": "coal"}, '--column "unit=name"'),
        (PLAIN | {"valve_e": [100, 0]}, "needs both valve_e and valve_f"),
        (PLAIN | {"e": [100, 0], "f": [0.1, 0]}, '--column "e=valve_e" --column "f=valve_f"'),
        (PLAIN | {"Valve amplitude": [100, 0]}, "Valve points go under valve_e"),
        (segments([0, 40], [50, 90]), r"\(coal\) has a segment from 40 to 90 MW that overlaps"),
        (segments([0, 50], [50, 90], segment=1), "'coal' has the segment '1' twice"),
        (segments([0, 50], [50, 90], ramp_up=[5, 6]), "'coal' has '6' as its ramp_up here"),
    ],
)
def test_bad_shapes_are_refused(table, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(table)


@pytest.mark.parametrize("letters", ["abcef", "cbaef", "abcde"])
def test_the_printed_options_settle_letters(letters):
    table = pd.read_csv(locate("valve3") / "units.csv")
    table.columns = [*table.columns[:3], *letters]
    with pytest.raises(edp.CaseError, match="both orders") as caught:
        edp.read_case(table)
    options = re.findall(r"columns=(\{.*?\})", str(caught.value))
    d = edp.solve(table, load=850, columns=eval(options[letters[0] == "c"]))
    assert d.cost == pytest.approx(OPTIMA["valve3"])


def test_blocks_are_continuous_and_fuels_are_not():
    assert edp.solve(segments([0, 50], [50, 90]), load=60).cost == pytest.approx(1100)
    assert edp.solve(segments([0, 50], [50, 90], c2=[0, 0.1]), load=60).cost == pytest.approx(1210)
    fuels = segments([0, 50], [50, 90], c0=0, fuel=["oil", "gas"], status=["on", ""])
    d = edp.solve(fuels, load=50)
    assert (d.cost, *d.units.loc["coal", ["fuel", "segment"]]) == (500, "oil/gas", 2)
    rising = edp.solve(segments([0, 50], [50, 90], c1=[10, 20]), load=60)
    assert (rising.cost, rising.nodes) == (pytest.approx(700), 0)
    with pytest.raises(edp.InfeasibleError):
        edp.solve(segments([0, 70], [50, 90]), load=60)


def test_losses_come_from_a_file_a_sheet_a_frame_or_a_dict(tmp_path):
    (path := tmp_path / "b.csv").write_text(LOSSES)
    frame = pd.read_csv(path)
    with pd.ExcelWriter(tmp_path / "case.xlsx") as book:
        pd.DataFrame(PLAIN).to_excel(book, sheet_name="units", index=False)
        frame.to_excel(book, sheet_name="losses", index=False)
    per_mw = {"B": [[1e-4, 2e-5], [2e-5, 3e-4]], "B0": [0.001, 0], "B00": 0.4, "base_mva": 1}
    turned = frame.iloc[[1, 0, 2, 3, 4]]
    found = [edp.solve(PLAIN, losses=losses, load=500) for losses in (path, turned, per_mw)]
    for d in (*found, edp.solve(tmp_path / "case.xlsx", load=500)):
        a, b = d.p
        assert d.losses == pytest.approx(1e-4 * a * a + 4e-5 * a * b + 3e-4 * b * b + a / 1e3 + 0.4)
        assert (a, a + b - d.losses) == pytest.approx((400, 500))
    assert edp.solve(PLAIN, losses=path, load=500, formulation="dc").losses == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gas,0.002,0.03\n", "", r"no row for unit 2 \(gas\)"),
        ("base_mva,100,\n", "", "base_mva must be given"),
        ("0.002,0.03", "0.002,", r"B of unit 2 \(gas\), under 'gas', is empty"),
        ("term,coal,gas", "term,x,y", "neither the units' names nor their numbers"),
    ],
)
def test_bad_loss_tables_are_refused(tmp_path, old, new, message):
    (tmp_path / "b.csv").write_text(LOSSES.replace(old, new))
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(PLAIN, losses=tmp_path / "b.csv")


def test_a_loss_table_may_have_a_title_and_number_its_units(tmp_path):
    (tmp_path / "b.csv").write_text(LOSSES)
    numbered = LOSSES.replace("coal", "1.0").replace("gas", "G2")
    (tmp_path / "c.csv").write_text(f"Loss coefficients\n\n{numbered}")
    one, other = (edp.read_case(PLAIN, losses=tmp_path / f).to_ppc() for f in ("b.csv", "c.csv"))
    assert one["gen_losses"].tolist() == other["gen_losses"].tolist()


def test_losses_that_do_not_fit_are_refused_or_warned_of():
    with pytest.raises(edp.CaseError, match=r"1 rows, .* none for unit 2 \(gas\)"):
        edp.read_case(PLAIN, losses={"B": [[1]], "base_mva": 1})
    with pytest.raises(edp.CaseError, match="goes with a units table alone"):
        edp.read_case("silva14", losses={"B": np.eye(5), "base_mva": 100})
    with pytest.warns(edp.EdpWarning, match=r"not symmetric.*\(coal\) and unit 2 \(gas\)"):
        edp.read_case(PLAIN, losses={"B": [[1, 0.1], [0.2, 1]], "base_mva": 100})
    with pytest.warns(edp.EdpWarning, match="over a quarter of the load. Check .* base_mva"):
        edp.solve(PLAIN, losses={"B": 1e-3 * np.eye(2), "base_mva": 1}, load=300)
    with pytest.raises(edp.InfeasibleError, match="base_mva"):
        edp.solve("gaing6", losses=standard("gaing6").losses | {"base_mva": 1})


@pytest.mark.parametrize("suffix", [".m", ".mat", ".xlsx"])
@pytest.mark.parametrize("name", ["gaing6", "fuels10_valve", "valve3"])
def test_a_written_case_reads_back_as_it_was_solved(tmp_path, name, suffix):
    d = edp.solve(name, cost_scale={0: 1.5}, cost_adder={1: 0.1}, pmin={0: 180}, gap=1e-10)
    d.write(tmp_path / f"out{suffix}")
    again = edp.solve(tmp_path / f"out{suffix}", gap=1e-10)
    assert (again.cost, again.losses) == pytest.approx((d.cost, d.losses), rel=1e-8)
