"""The three tables of a case, and where each is found in a folder or a workbook."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice
from pathlib import Path

from ...errors import CaseError, warn
from ..paths import TABLE_SUFFIXES
from .headers import HEADER_ROWS, key_of, lookalike
from .numerals import is_number
from .records import Field, Form
from .sheet import Sheet, listed
from .sources import open_sheets

_STATUS = Field("status", "inservice")
_BUS_KEYS = "busi busid busno busnumber node"

UNITS = Form(
    "units",
    {
        "name": Field("text", "unitname", stand_ins="nome nombre unit generator gen plant"),
        "bus": Field("whole", _BUS_KEYS + " genbus"),
        "pmin": Field("power", "minp", required=True),
        "pmax": Field("power", "maxp", required=True),
        **{name: Field(name) for name in ("c2", "c1", "c0", "h2", "h1", "h0")},
        "fuel_price": Field("price", "fuelcost"),
        "status": _STATUS,
    },
    summed="pmax",
    needs="pmin, pmax, and either c2, c1, c0 or h2, h1, h0, fuel_price",
)
BUSES = Form(
    "buses",
    {
        "bus": Field("whole", _BUS_KEYS, required=True),
        "load": Field("power", "pd demand", required=True),
        "name": Field("text", "busname", stand_ins="nome nombre"),
        "area": Field("whole"),
    },
    summed="load",
    needs="bus and load",
)
BRANCHES = Form(
    "branches",
    {
        "from_bus": Field("whole", "from fbus busfrom", required=True),
        "to_bus": Field("whole", "to tbus busto", required=True),
        "r": Field("impedance", "resistance", required=True),
        "x": Field("impedance", "reactance", required=True),
        "rating": Field("rating", "ratea rate limit"),
        "tap": Field("ratio", "ratio tapratio"),
        "shift": Field("angle", "angle phaseshift"),
        "status": _STATUS,
    },
    summed="x",
    needs="from_bus, to_bus, r and x",
)
FORMS = (UNITS, BUSES, BRANCHES)

_TITLES = {
    "units": ("units", "unit", "generators", "gen", "gens"),
    "buses": ("buses", "bus", "busses", "nodes"),
    "branches": ("branches", "branch", "lines"),
}
_LARGEST_SPARE = 10**7  # bytes; a larger file beside the tables is a profile or a study


def find_sheets(path: Path, forms: tuple[Form, ...], needs_units: bool = True) -> dict[str, Sheet]:
    """The sheet of each table that a folder or a file has, by the table's name."""
    found = _in_folder(path, forms) if _is_folder(path) else _in_file(path, forms)
    if "units" not in found and (needs_units or not found):
        raise CaseError(
            f"{path.name or path} has no units table: a file or sheet named units, "
            f"with the columns {UNITS.needs}."
        )
    return found


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False  # reading it will say what is wrong


def _in_file(path: Path, forms: tuple[Form, ...]) -> dict[str, Sheet]:
    """Sheets are known by their names or, failing that, by their headers."""
    sheets = open_sheets(path)
    if len(sheets) == 1:
        _refuse_lone_part(sheets[0])
        return {"units": sheets[0]}
    found = {}
    unnamed = [s for s in sheets if not any(key_of(s.name) in t for t in _TITLES.values())]
    for form in forms:
        named = [sheet for sheet in sheets if key_of(sheet.name) == form.name]
        named = named or [sheet for sheet in sheets if key_of(sheet.name) in _TITLES[form.name]]
        fitting = named or [sheet for sheet in unnamed if form.fits(sheet)]
        fitting = fitting or [sheet for sheet in unnamed if lookalike(sheet.name, [form.name])]
        _check_single(path, form, [sheet.name for sheet in fitting])
        if fitting:
            found[form.name] = fitting[0]
            unnamed = [sheet for sheet in unnamed if sheet is not fitting[0]]
    if len(forms) > 1:
        with suppress(CaseError):  # a sheet that is not needed may be damaged or too large
            spare = [sheet for sheet in sheets if sheet not in found.values()]
            _warn_of_spare(spare, found)
            _warn_of_one_bus(path, found, [s.name for s in spare if _holds_numbers(s)])
    return found


def _holds_numbers(sheet: Sheet) -> bool:
    return any(sum(map(is_number, row.cells)) > 1 for row in islice(sheet.rows(), HEADER_ROWS))


def _warn_of_spare(spare: list[Sheet], found: dict[str, Sheet]) -> None:
    """People keep transformers apart from lines, and hydro units apart from thermal ones."""
    for sheet in spare:
        for form in (UNITS, BRANCHES):
            if form.name in found and form.fits(sheet):
                what = f"not read, though it looks like a {form.name} table. To use its rows, "
                sheet.warn(None, f"{what}move them to {found[form.name].source}.")


def _warn_of_one_bus(path: Path, found: dict[str, Sheet], ignored: list[str]) -> None:
    if ignored and list(found) == ["units"]:
        warn(
            f"{path.name or path} has no buses or branches table, so its units stand at one "
            f"bus. Ignored {listed(ignored)}."
        )


def _refuse_lone_part(sheet: Sheet) -> None:
    for form in (BUSES, BRANCHES):
        if not UNITS.fits(sheet) and form.fits(sheet):
            raise sheet.fault(
                None,
                f"this is a {form.name} table, not a units table. "
                "For a network, give the folder or the workbook that holds all three tables.",
            )


def _in_folder(folder: Path, forms: tuple[Form, ...]) -> dict[str, Sheet]:
    try:
        files = sorted(p for p in folder.iterdir() if p.suffix.lower() in TABLE_SUFFIXES)
    except OSError as error:
        raise CaseError(f"{folder} cannot be read: {error.strerror}.") from None
    files = [path for path in files if not path.name.startswith((".", "~$"))]  # locks and the like
    found = {}
    for form in forms:
        named = [path for path in files if key_of(path.stem) == form.name]
        named = named or [path for path in files if key_of(path.stem) in _TITLES[form.name]]
        _check_single(folder, form, [path.name for path in named])
        if named:
            found[form.name] = _sheet_for(named[0], form)
            files.remove(named[0])
    if len(forms) > 1:
        for path in files:
            with suppress(CaseError, OSError):
                if path.stat().st_size <= _LARGEST_SPARE:
                    _warn_of_spare(open_sheets(path), found)
        _warn_of_one_bus(folder, found, [path.name for path in files])
    return found


def _sheet_for(path: Path, form: Form) -> Sheet:
    sheets = open_sheets(path)
    fitting = sheets if len(sheets) == 1 else list(filter(form.fits, sheets))
    if not fitting:
        raise CaseError(f"{path.name} has no sheet with the columns {form.needs}.")
    named = [sheet for sheet in fitting if key_of(sheet.name) == form.name] or fitting
    _check_single(path, form, [sheet.name for sheet in named])
    return named[0]


def _check_single(path: Path, form: Form, names: list[str]) -> None:
    if len(names) > 1:
        raise CaseError(
            f"{path.name or path}: each of {listed(names)} could be the {form.name} table. "
            f"Give the name {form.name} to just one."
        )
