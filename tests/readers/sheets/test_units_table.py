"""A units table needs only pmax and a price, and nothing is guessed beyond that."""

import ast
import re

import pytest
from grids import CASES
from numpy.testing import assert_allclose
from tabular import saved, unit_numbers

import edpfast as edp

pytestmark = pytest.mark.filterwarnings("error::edpfast.EdpWarning")


def options_in(error):
    return [ast.literal_eval(text) for text in re.findall(r"columns=({.*?})", str(error.value))]


def test_linear_costs_fill_the_merit_order():
    cost = edp.solve(CASES / "linear_costs.csv", load=200).cost
    assert cost == pytest.approx(80 * 4 + 120 * 31)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pmax,c1\n2,4", [0, 2, 0, 4, 0]),
        ("Capacity (MW),Marginal cost ($/kWh)\n2,4", [0, 2, 0, 4000, 0]),
        ("Minimum Power (MW),Maximum Power (MW),quadratic,linear,constant\n1,2,3,4,5", range(1, 6)),
        ("min_p_mw,max_p_mw,cp2_eur_per_mw2,cp1_eur_per_mw,cp0_eur\n1,2,3,4,5", range(1, 6)),
        ("p_nom,marginal_cost,marginal_cost_quadratic\n2,4,3", [0, 2, 3, 4, 0]),
        ("pmax,Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM\n2,9000,3,1.5", [0, 2, 0, 28.5, 0]),
        ("pmax,heat_rate,fuel_price\n2,9,3", [0, 2, 0, 27, 0]),
    ],
)
def test_usual_spellings(tmp_path, text, expected):
    assert_allclose(unit_numbers(edp.read_case(saved(tmp_path, text))), [list(expected)])


@pytest.mark.parametrize("header", ["capacity", "marginal cost", "heat rate", "Fuel use", "vom"])
def test_our_own_headers_win_over_other_spellings(tmp_path, header):
    with pytest.warns(edp.EdpWarning, match="ignored"):
        case = edp.read_case(saved(tmp_path, f"pmin,pmax,c2,c1,c0,{header}\n1,2,3,4,5,6"))
    assert unit_numbers(case).tolist() == [[1, 2, 3, 4, 5]]


@pytest.mark.parametrize(
    ("header", "place"),
    [
        ("pmn", 0),
        ("Technical minimum", 0),
        ("MustRun", 0),
        ("Sockel (MW)", 0),
        ("quad. coeff.", 2),
        ("Krümmung ($/MW²h)", 2),
        ("No-load", 4),
        ("Custo fixo", 4),
    ],
)
def test_a_column_that_could_be_an_absent_one_is_refused_with_both_remedies(header, place):
    table = {"pmax": [9], "c1": [4], header: [7]}
    with pytest.raises(edp.CaseError, match="could be it") as error:
        edp.read_case(table)
    used, ignored = (unit_numbers(edp.read_case(table, columns=c))[0] for c in options_in(error))
    assert (used[place], ignored[place]) == (7, 0)


@pytest.mark.parametrize("header", ["Min repair time", "Start-up time", "Qmin", "Year built"])
def test_a_column_about_something_else_gives_a_warning(header):
    with pytest.warns(edp.EdpWarning, match="ignored"):
        edp.read_case({"pmax": [9], "c1": [4], header: [7]})


@pytest.mark.parametrize(
    "headers", ["a,b,c", "cost_a,cost_b,cost_c", "alpha,beta,gamma", "Ai,Bi,Ci"]
)
def test_letters_are_refused_with_the_options_for_both_orders(tmp_path, headers):
    path = saved(tmp_path, f"pmin,pmax,{headers}\n1,2,3,4,5")
    with pytest.raises(edp.CaseError, match=r'both orders.*--column "\w+=c2"') as error:
        edp.read_case(path)
    costs = [edp.read_case(path, columns=c).gencost[0, 4:].tolist() for c in options_in(error)]
    assert costs == [[3, 4, 5], [5, 4, 3]]


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ({"pmax": 2}, {}, "no column c1"),
        ({"pmax": 2, "Cost ($/h)": 50}, {}, "no column c1"),
        ({"pmax": 2, "Fuel cost ($/MWh)": 50}, {}, "priced by output"),
        ({"pmax": 2, "c1": 1, "Minimum (%)": 50}, {}, "could be it"),
        ({"pmax": 2, "c1": 1, "pmin": None}, {}, "pmin is empty"),
        ({"pmax": 2, "heat rate": 9000, "fuel_price": 3}, {}, "too large for MMBtu/MWh"),
        ({"pmax": 2, "heat rate": 9, "fuel_price": 3, "cost": 5}, {}, "Keep one set"),
        ({"pmax": 2, "h1": 9, "fuel_price": 3, "O&M": 5}, {}, "no column vom"),
        ({"pmax": 2, "c1": 1, "Pc": 3}, {"Pc": "size"}, "names no known column"),
        ({"Size": 2, "c1": 1}, {"size": "pmax"}, "did you mean 'Size'"),
        ({"Pmax": 2, "Qmax": 1, "mBase": 9, "Pc1": 0}, {}, "MATPOWER's gen table"),
    ],
)
def test_an_unclear_table_is_refused(table, columns, message):
    with pytest.raises(edp.CaseError, match=message):
        edp.read_case(table, columns=columns)


def test_the_units_of_rts_gmlc_load_with_one_option():
    with pytest.warns(edp.EdpWarning, match="ignored 'Gen ID'"):
        case = edp.read_case(CASES / "rts_units" / "gen.csv", columns={"HR_avg_0": "h1 (Btu/kWh)"})
    assert (len(case.gen), case.unit_names[0], case.unit_fuels[0]) == (8, "101_CT_1", "Oil")
    assert_allclose(unit_numbers(case)[0], [8, 20, 0, 13.114 * 10.3494, 0])
