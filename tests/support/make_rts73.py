"""Derives the built-in case rts73 and its week from RTS-GMLC's own files.

To write them anew, run from the project's root: PYTHONPATH=. python tests/support/make_rts73.py
"""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

import edpfast as edp
from edpfast.case.columns import Bus, Gen
from edpfast.case.extra_fields import COMMITMENT_COLUMNS
from edpfast.writers.mfile import write_m

ORIGINALS = Path(__file__).parents[1] / "cases" / "rts"
DATA = Path(edp.__file__).parent / "data"
PLANTS = ("wind", "pv", "rooftop_pv", "hydro")

_ABOUT = """RTS-GMLC at the peak hour of 5 to 11 July 2020, with wind, sun and hydro on.
% Data from DOE/NREL/ALLIANCE. The file NOTICE has its terms, which go with any copy."""
_POUND = 0.45359237e-3  # t
_FUELS = {"NG": "ng", "Sync_Cond": "syncgen", "Storage": "ess"}  # MATPOWER's words


def hourly(name):
    table = pd.read_csv(ORIGINALS / f"{name}.csv")
    hours = pd.to_timedelta(table.pop("Period") - 1, unit="h")
    days = pd.to_datetime({part: table.pop(part) for part in ("Year", "Month", "Day")})
    return table.set_index(pd.Index(days + hours, name="time"))


def derived_files():
    """The text of each file, by its name."""
    load, pmax = hourly("load"), pd.concat(map(hourly, PLANTS), axis=1)
    struct = _at_peak(load, pmax)
    case = io.BytesIO()
    write_m(case, struct, "rts73", _ABOUT)
    options = {"lineterminator": "\n", "date_format": "%Y-%m-%d %H:%M", "float_format": "%.10g"}
    return {
        "rts73.m": case.getvalue().decode(),
        "rts73.load.csv": load.add_prefix("area ").to_csv(**options),
        "rts73.pmax.csv": pmax.to_csv(**options),
    }


def _at_peak(load, pmax):
    original, peak = edp.read_case(ORIGINALS / "RTS_GMLC.m"), load.sum(axis=1).idxmax()
    ppc, names = original.to_ppc(), pd.Index(original.unit_names)
    bus, gen = ppc["bus"], ppc["gen"]
    for area, total in load.loc[peak].items():
        inside = bus[:, Bus.AREA] == int(area)
        bus[inside, Bus.PD : Bus.PD + 2] *= total / bus[inside, Bus.PD].sum()
    bus[:, Bus.PD : Bus.PD + 2] = bus[:, Bus.PD : Bus.PD + 2].round(6)
    runs = pd.read_csv(ORIGINALS / "plexos_commitment.csv", index_col=0).any()
    gen[:, Gen.STATUS] = names.isin(pmax.columns) | names.isin(runs.index[runs])
    gen[names.get_indexer(pmax.columns), Gen.PMAX] = pmax.loc[peak]
    # The third cell in each row of gen_name.
    fuels = re.findall(r"'\s+'\w+'\s+'(\w+)';", (ORIGINALS / "RTS_GMLC.m").read_text("utf-8"))
    kept = ("version", "bus", "gen", "branch", "gencost", "dcline", "bus_name", "gen_name")
    return {key: ppc[key] for key in kept} | {
        "baseMVA": bus.dtype.type(original.base_mva),
        "genfuel": [_FUELS.get(fuel, fuel.lower()) for fuel in fuels],
        "gen_profile": "rts73",
        **_unit_columns_and_battery(original),
    }


def _unit_columns_and_battery(case):
    units = pd.read_csv(ORIGINALS / "gen.csv", index_col="GEN UID").loc[list(case.unit_names)]
    ramps = (60 * units[["Ramp Rate MW/Min"]]).round(6).to_numpy()
    heads = pd.read_csv(ORIGINALS / "storage.csv", index_col="GEN UID").query("position == 'head'")
    batteries = units[units["Pump Load MW"] > 0].join(heads)
    table = {
        "name": batteries.index,
        "bus": batteries["Bus ID"],
        "power": batteries["Rating MVA"],
        "charge_power": batteries["Pump Load MW"],
        "energy": 1000 * batteries["Max Volume GWh"],
        "initial": 1000 * batteries["Initial Volume GWh"],
        "eff_charge": batteries["Storage Roundtrip Efficiency"] / 100,
    }
    ppc = edp.read_case(case, storage={k: list(v) for k, v in table.items()}).to_ppc()
    stores = {key: ppc[key] for key in ("storage", "storage_name")}
    columns = {"ramp_up": ramps, "ramp_down": ramps} | _commitment(units)
    return stores | {"gen_columns": columns | {"e1": _co2_at_full_load(units)}}


def _co2_at_full_load(units):
    """In t/MWh. A heat curve is an average rate up to its first point, and incremental beyond."""
    shares = units.filter(like="Output_pct_").to_numpy()
    rates = units.filter(regex="^HR_").to_numpy()  # Btu/kWh
    heat = np.nansum(rates * np.diff(shares, prepend=0), axis=1) / 1000  # MMBtu/MWh
    return (units["Emissions CO2 Lbs/MMBTU"] * heat * _POUND).round(6).to_numpy()[:, None]


def _commitment(units):
    """Of the units that burn fuel. Before the week, each is as in PLEXOS's first hour."""
    thermal, nuclear = units["Fuel Price $/MMBTU"] > 0, units["Fuel"] == "Nuclear"
    first = pd.read_csv(ORIGINALS / "plexos_commitment.csv", index_col=0).iloc[0]
    hot, warm, cold = (
        units[f"Start Heat {kind} MBTU"] * units["Fuel Price $/MMBTU"]
        + units["Non Fuel Start Cost $"]
        for kind in ("Hot", "Warm", "Cold")
    )
    columns = {
        "must_run": nuclear,
        "min_up": units["Min Up Time Hr"],
        "min_down": units["Min Down Time Hr"],
        "stop_cost": units["Non Fuel Shutdown Cost $"],
        "hours_on": 168 * (2 * first.reindex(units.index) - 1),
    }
    starts = {
        "start_cost": hot,
        "warm_after": units["Start Time Warm Hr"],
        "warm_start_cost": warm,
        "cold_after": units["Start Time Cold Hr"],
        "cold_start_cost": cold,
    }
    # The nuclear unit's starts hold 9999 for no data.
    table = pd.DataFrame(columns).astype(float).join(pd.DataFrame(starts)[~nuclear])[thermal]
    table = table.reindex(units.index).assign(committable=thermal.astype(float)).round(2)
    return {name: table[[name]].to_numpy() for name in COMMITMENT_COLUMNS if name in table}


if __name__ == "__main__":
    for name, text in derived_files().items():
        (DATA / name).write_text(text, "utf-8", newline="\n")
