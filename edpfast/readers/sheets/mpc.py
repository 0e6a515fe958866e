"""MATPOWER's own tables as sheets, which is also how a written workbook holds its case."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import PIECEWISE, Cost
from ...case.extra_fields import NONCONVEX, UNIT_COLUMNS
from ...case.tables import LABELS
from ...errors import CaseError, warn
from ..matpower.fields import Unreadable
from ..matpower.struct import UNMODELLED, case_from_fields
from .body import Body, Column
from .case_schemas import BRANCHES, SCHEMAS, UNITS
from .emission_columns import with_emission_curves
from .headers import HEADER_ROWS, is_comment, normalize, split_unit
from .renames import Renames
from .schema import Field, Schema
from .sheet import Formatted, Row, Sheet, quoted, text_of
from .sources import as_pandas, is_frame, memory_sheet
from .table import Table, open_tables
from .table_source import TableSource

BASE_MVA = 100.0
PREFIX = "mpc."  # of the titles in a written workbook
INFO = Schema("info", {}, titles="basemva mpcinfo mpcbasemva", needs="baseMVA")

# Each column is header/other keys=value if absent:quantity. A star marks a required one, and one
# with no quantity is not used. After the bar come the results.
_COLUMNS = {
    "bus": "bus_i*=1:whole type/bustype*=1:whole Pd*:power Qd Gs:power Bs area/busarea=1:plain "
    "Vm=1 Va:angle baseKV zone=1 Vmax=1.1 Vmin=0.9 | lam_P lam_Q mu_Vmax mu_Vmin",
    "gen": "bus/genbus*=1:whole Pg:power Qg Qmax Qmin Vg=1 mBase=100 status/genstatus=1:plain "
    "Pmax*:power Pmin*:power Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc ramp_10 ramp_30 ramp_q "
    "apf | mu_Pmax mu_Pmin mu_Qmax mu_Qmin",
    "branch": "fbus*:whole tbus*:whole r/brr*:impedance x/brx*:impedance b/brb rateA:rating "
    "rateB:rating rateC:rating ratio/tap:ratio angle/shift:angle status/brstatus=1:plain "
    "angmin=-360:angle angmax=360:angle | Pf Qf Pt Qt mu_Sf mu_St mu_angmin mu_angmax",
    "gencost": "model*:whole startup shutdown n/ncost*:whole |",
    "dcline": "fbus*:whole tbus*:whole status/brstatus=1:plain Pf Pt Qf Qt Vf=1 Vt=1 Pmin*:power "
    "Pmax*:power QminF QmaxF QminT QmaxT loss0:power loss1:ratio | mu_Pmin mu_Pmax mu_QminF "
    "mu_QmaxF mu_QminT mu_QmaxT",
}
_COLUMNS["dclinecost"] = _COLUMNS["gencost"]
_COLUMN = re.compile(r"(\w+)/?(\w*)(\*?)=?([-.\d]*):?(\w*)")
_REQUIRED = ("bus", "gen", "branch")
_WANTED = re.compile("basemva$|textids$|(short|long)estsnapshot$|checksumof")  # in the table info
# The columns of a dispatch's own sheets that someone may take for inputs.
_INPUT_LIKE = "unit branch bus from_bus to_bus status pmin pmax load rating r x c2 c1 c0"


def _schema(table: str) -> Schema:
    columns = _COLUMN.findall(_COLUMNS[table])
    fields = {
        header: Field(quantity or "unused", alias, bool(star), spellchecked=bool(quantity))
        for header, alias, star, _, quantity in columns
    }
    needs = ", ".join(header for header, field in fields.items() if field.required)
    fields["name"] = Field("text", f"{table}name", spellchecked=False)
    # pandas writes its index first, and matpowercaseframes heads that with the table's name.
    fields["row"] = Field("text", fallbacks=table.removesuffix("cost"), spellchecked=False)
    if table == "bus":
        fields["bus_i"] = fields["bus_i"]._replace(fallbacks="bus")
    if table == "gen":
        fields["fuel"] = Field("label", "genfuel", spellchecked=False)
        fields |= {name: UNITS.fields[name]._replace(fallbacks="") for name in UNIT_COLUMNS}
    schema = Schema(table, fields, titles=f"mpc{table}", needs=f"MATPOWER's {needs}")
    if table == "branch":
        fields["rateA"] = fields["rateA"]._replace(keywords=BRANCHES.fields["rating"].keywords)
        return schema._replace(unmodelled=BRANCHES.unmodelled)
    return schema


MPC_SCHEMAS = {table: _schema(table) for table in _COLUMNS}


def headers_of(table: str) -> list[str]:
    """MATPOWER's headers in order. A table of costs has further columns."""
    return [column[0] for column in _COLUMN.findall(_COLUMNS[table])]


def default_rows(table: str, count: int) -> FloatArray:
    """Rows of input, with values that change nothing where the user's table says nothing."""
    inputs = _COLUMN.findall(_COLUMNS[table].partition("|")[0])
    return np.tile([float(column[3] or 0) for column in inputs], (count, 1))


def holds_mpc(source: TableSource, renames: Renames) -> bool:
    """Whether the tables are MATPOWER's. A units table may be titled gen too, but has prices."""
    if source.has(PREFIX + "bus"):
        return True
    if not source.has("gencost") or source.has(UNITS.name) or not source.has("gen"):
        return False
    priced = UNITS._replace(titles="gen", distinctive="c1 h1", renames=renames)
    gen = TableSource(source.name, source.entries).take(priced)
    return not (gen and priced.fits(gen))


def read_mpc(source: TableSource, name: str, renames: Renames) -> Case:
    """The case that MATPOWER would make of these tables."""
    info = _info(source.take(INFO))
    _warn_of_edits(source, info)
    schemas = [schema._replace(renames=renames) for schema in MPC_SCHEMAS.values()]
    sheets = {schema.name: sheet for schema in schemas if (sheet := source.take(schema))}
    if missing := [table for table in _REQUIRED if table not in sheets]:
        raise CaseError(f"{source.name} has MATPOWER's tables, but not {' or '.join(missing)}.")
    tables = open_tables(sheets, schemas, _CHECKS)
    fields: dict[str, Any] = {key: _matrix(key, table) for key, table in tables.items()}
    for key, (_, table) in LABELS.items():
        own = tables[table].texts("fuel" if key == "genfuel" else "name")
        fields[key] = _listed_texts(source, key, len(fields[table])) or own
    fields["gen_columns"] = with_emission_curves(tables["gen"], tables["gen"].lenient_numbers())
    fields |= {key: _bare_matrix(source, key) for key in NONCONVEX}
    fields |= {key: Unreadable("") for key in UNMODELLED if len(key) > 2 and source.has(key)}
    if "basemva" not in info:
        warn(
            f"{source.name} gives no baseMVA, so r and x are taken as pu on {BASE_MVA:g} MVA. "
            "To state it, add a table named baseMVA that holds the number."
        )
    fields |= {"version": "2", "baseMVA": info.get("basemva", BASE_MVA)}
    fields["text_ids"] = info.get("textids")
    if hours := [value for key, value in info.items() if key.endswith("snapshot")]:
        fields["gen_snapshot_hours"] = np.array(hours)
    origins = {key: table.origin for key, table in tables.items()}
    case = case_from_fields(fields, source.name, name=name, origins=origins)
    source.report_unused(schemas, sheets)
    return case


def in_matpower_order(ppc: Mapping[str, Any], renames: Renames | None) -> dict[str, Any]:
    """The struct, with each DataFrame whose headers say another order read by those headers."""
    ordered = dict(ppc)
    if isinstance(ppc.get("mpc"), Mapping):
        ordered["mpc"] = in_matpower_order(ppc["mpc"], renames)
    for name in (name for name in MPC_SCHEMAS if "baseMVA" in ppc and is_frame(ppc.get(name))):
        schema, headers = MPC_SCHEMAS[name]._replace(renames=renames or Renames()), headers_of(name)
        given = schema.renames.apply(Row(0, list(map(str, as_pandas(ppc[name]).columns))))
        known = [match for match in schema.matches(given) if match.name in headers]
        terms = [key for cell in given.filled() if (key := normalize(cell)) in ("c2", "c1", "c0")]
        if terms != sorted(terms, reverse=True) or any(
            match.position != headers.index(match.name) or match.unit for match in known
        ):
            sheet = memory_sheet(ppc[name], f"the table {name!r}")
            ordered[name] = _matrix(name, open_tables({name: sheet}, [schema], _CHECKS)[name])
    return ordered


def rows_checksum(rows: Iterable[Sequence[Any]]) -> int:
    """A checksum of what looks like input in a sheet of results, whose header comes first.

    Sorting the rows does not change it, nor does a spreadsheet that saves fewer digits.
    """
    rows = iter(rows)
    watched = {at for at, header in enumerate(next(rows, ())) if header in _INPUT_LIKE.split()}
    total = 0
    for row in rows:
        cells = (
            c.value if isinstance(c, Formatted) else c for at, c in enumerate(row) if at in watched
        )
        numbers = (c for c in cells if isinstance(c, int | float) and math.isfinite(c))
        total += zlib.crc32(" ".join(f"{float(f'{x:.16g}'):z.8g}" for x in numbers).encode())
    return total


def _warn_of_edits(source: TableSource, info: dict[str, float]) -> None:
    """Remove the sheets of results from the source."""
    for title in (*(schema.name for schema in SCHEMAS), "dclines"):
        stated = info.get(f"checksumof{title}")
        sheet = None if stated is None else source.take(Schema(title, {}))
        if sheet and rows_checksum(row.cells for row in sheet.rows()) != stated:
            sheet.warn(
                None,
                "this sheet of results was edited, but the edits are not read. The case comes from "
                f"the sheets {PREFIX}bus, {PREFIX}gen and so on: make the change there.",
            )


def _info(sheet: Sheet | None) -> dict[str, float]:
    """Numbers by the word to their left or above them, or else by the sheet's own title."""
    if sheet is None:
        return {}
    info, words = {}, {0: normalize(sheet.name).removeprefix("mpc")}
    for row in islice(sheet.rows(), HEADER_ROWS):
        body, left = Body(sheet, row, mark=sheet.mark), None
        for at, cell in enumerate(row.cells[:HEADER_ROWS]):
            if re.match(r"[^\W\d]", text_of(cell)):
                left = words[at] = normalize(text_of(cell))
            elif text_of(cell) and _WANTED.match(key := left or words.get(at, "")):
                info[key], left = body.number(row, Column(at, key, "rating")), None
    if "basemva" in normalize(sheet.name) and "basemva" not in info:
        raise sheet.error(None, "this table holds no number under the header baseMVA.")
    return info


def _listed_texts(source: TableSource, title: str, count: int) -> list[str] | None:
    """Names from a table of their own, in its last column."""
    sheet = source.take(Schema(title, {}, needs=title))
    if sheet is None:
        return None
    texts = [row.filled()[-1] for row in sheet.rows()]
    return texts[1:] if len(texts) == count + 1 else texts


def _bare_matrix(source: TableSource, title: str) -> FloatArray | None:
    """The numbers under a header, by position."""
    sheet = source.take(Schema(title, {}, titles=normalize(PREFIX + title), needs=title))
    if sheet is None or (header := next(sheet.rows(), None)) is None:
        return None
    body = Body(sheet, header, mark=sheet.mark)
    columns = [Column(at, quoted(cell), "plain") for at, cell in enumerate(header.filled())]
    return np.array([[body.number(row, c, unbounded=True) for c in columns] for row in body.rows()])


def _matrix(name: str, table: Table) -> FloatArray:
    headers, inputs = headers_of(name), default_rows(name, len(table.rows))
    width = max(inputs.shape[1], *(at + 1 for at, header in enumerate(headers) if header in table))
    matrix = np.pad(inputs, ((0, 0), (0, width - inputs.shape[1])))
    for at, header in enumerate(headers):
        if header in table:
            quantity = table.columns[header].quantity
            empty = {"unused": np.nan, "rating": 0.0}.get(quantity, 0.0 if header == "Pg" else None)
            matrix[:, at] = table.numbers(header, empty, unbounded=quantity != "whole")
    return np.hstack([matrix, _cost_data(table, matrix)]) if "n" in table else matrix


def _add_cost_columns(table: Table) -> None:
    """All that follows n is the cost's data, whatever its headers."""
    known = {column.position for column in table.columns.values()}
    early = table.renamed_header.cells[: table.columns["n"].position]
    if any(normalize(text_of(header)) in ("c2", "c1", "c0") for header in early):
        raise table.error("the coefficients must stand right after n, in the order c2, c1, c0.")
    rows = (table.body.header, *table.rows)
    width = 1 + max(at for row in rows for at, cell in enumerate(row.cells) if text_of(cell))
    for at in range(table.columns["n"].position + 1, width):
        header = text_of(table.renamed_header.at(at))
        if at not in known and not is_comment(header):
            name, unit = min(split_unit(header), key=lambda pair: len(pair[0]), default=("", ""))
            quantity = normalize(name) if normalize(name) in ("c2", "c1", "c0") else "plain"
            title = f"column {at + 1}"
            table.columns[title] = table.body.column(at, title, quantity, unit)
    table.detect_decimal_mark()


_CHECKS = dict.fromkeys(("gencost", "dclinecost"), _add_cost_columns)


def _cost_data(table: Table, leading: FloatArray) -> FloatArray:
    names = [name for name in table.columns if name.startswith("column ")]
    data = np.array([table.numbers(name, np.nan, unbounded=True) for name in names])
    data = data.reshape(len(names), len(leading)).T
    counts = leading[:, Cost.NCOST] * np.where(leading[:, Cost.MODEL] == PIECEWISE, 2, 1)
    used = np.arange(len(names)) < counts[:, None]
    terms = [table.columns[name].quantity for name in names]
    gaps = (used & ~np.isnan(data)).sum(axis=1) < counts
    # A written case may have such a cost at a unit that is off, where it does no harm.
    if gaps.any() and not table.sheet.name.startswith(PREFIX):
        row = int(gaps.argmax())
        raise table.error(f"this cost needs {counts[row]:g} numbers right after n.", row)
    _check_terms(table, leading, terms)
    return np.where(np.isnan(data) & ~used, 0.0, data)


def _check_terms(table: Table, leading: FloatArray, terms: list[str]) -> None:
    """MATPOWER goes by position, which must agree with headers that name the coefficients."""
    powers = {at + 1 + int(term[1]) for at, term in enumerate(terms) if term != "plain"}
    if len(powers) > 1:
        raise table.error("the coefficients must fall from left to right: c2, c1, c0.")
    if not powers:
        return
    odd = (leading[:, Cost.MODEL] != PIECEWISE) & (leading[:, Cost.NCOST] != powers.pop())
    if odd.any():
        row = int(odd.argmax())
        first = quoted(table.body.header.at(table.columns["n"].position + 1))
        count = leading[row, Cost.NCOST]
        what = f"n is {count:g}, so the number under {first} is read as c{count - 1:g}, as "
        table.warn(f"{what}MATPOWER would. If the headers are right, correct n.", row)
