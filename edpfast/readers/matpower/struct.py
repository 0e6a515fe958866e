"""From the fields of a MATPOWER struct to a `Case`. Dicts, .m and .mat files all end here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...array_types import FloatArray
from ...case import Case
from ...case.columns import Branch
from ...case.extra_fields import NONCONVEX, UNIT_COLUMNS
from ...case.tables import LABELS, Origin
from ...errors import CaseError, warn
from .fields import is_empty, plain_data, refuse_unreadable, to_columns, to_labels, to_table

TABLES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")
NEEDED = ("version", "baseMVA", *TABLES)

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_EXTENSIONS = ("reserves", "if", "A", "l", "u", "A_name", "side_rows")
_ADDITIONS = ("gen_columns", *NONCONVEX, "storage", "storage_name", "storage_columns", *_EXTENSIONS)
# The extensions that a script may switch, as in toggle_reserves, and the field of each.
TOGGLES = {"reserves": "reserves", "iflims": "if"}
_CACHES = ("internal", "order", "om", "raw")  # solvers' workspaces: large, and stale once edited
UNMODELLED = {
    field: meaning
    for meaning, fields in {
        "nonlinear user constraints": "user_constraints",
        "user costs": "N Cw H fparm user_costs",
        "user variables": "z0 zl zu",
        "soft limits": "softlims",
        "callbacks that extend the problem": "userfcn",
        "a three-phase network": "bus3p buslink line3p xfmr3p load3p gen3p shunt3p",
        "a DC grid": "busdc convdc branchdc dcbus dcconv dcbranch bus_dc branch_dc source_dc vsc",
        "further data on storage": "storage_extra",
        "switches": "switch",
        "series compensators": "tcsc",
        "impedances that differ by direction": "branch_r_asym branch_x_asym",
    }.items()
    for field in fields.split()
}
_GEN_COLUMNS = 21  # in version 2, without results
_AS_VERSION_2 = "give the tables in a struct whose version is '2'"


def read_dict(ppc: Mapping[str, Any]) -> Case:
    """A case from a dict of PYPOWER's or of pandapower's converter."""
    if "baseMVA" not in ppc:
        if "ext_grid" in ppc:
            raise CaseError(
                "This dict holds the tables of a pandapower network. Pass the pandapowerNet itself."
            )
        if isinstance(ppc.get("mpc"), Mapping):
            ppc = ppc["mpc"]
    return case_from_fields(ppc, "The dict", name="case")


def find_case_fields(variables: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The case among a script's or a .mat file's variables, with its struct's name or ""."""
    structs = _structs(variables)
    if isinstance(variables.get("mpc"), dict):
        return "mpc", variables["mpc"]
    if len(structs) == 1 and "bus" not in variables:
        return structs[0], variables[structs[0]]
    return "", separate_tables(variables)


def _structs(variables: Mapping[str, Any]) -> list[str]:
    return [name for name, value in variables.items() if isinstance(value, dict) and "bus" in value]


def separate_tables(tables: dict[str, Any]) -> dict[str, Any]:
    """Outside a struct, MATPOWER takes tables for version 1. It would refuse a wider gen."""
    gen = tables.get("gen")
    fits = isinstance(gen, np.ndarray) and gen.shape[1] <= _GEN_COLUMNS
    return {"version": "1"} | tables if fits else tables


def case_from_fields(
    fields: Mapping[str, Any],
    source: str,
    *,
    name: str,
    struct: str = "",
    origins: Mapping[str, Origin] | None = None,
) -> Case:
    """The case that MATPOWER would load. Messages name `source`, and fields as `struct.field`."""
    prefix = f"{struct}." if struct else ""
    where, fields = f"{source}: {prefix}", _apply_toggles(fields)
    _refuse_unmodelled(fields, source, prefix)
    fields = in_version_2(fields, source, prefix)
    if not is_empty(fields.get("branch_g")):  # from pandapower
        warn(
            f"{source} has shunt conductances on branches ({prefix}branch_g), such as iron losses. "
            "They are left out, as MATPOWER leaves them. To count them, add them to the buses' Gs."
        )
    base = to_table(fields["baseMVA"], f"{where}baseMVA")
    if base.size != 1:
        raise CaseError(f"{where}baseMVA must be one number.")
    tables: dict[str, Any] = {
        key: to_table(fields[key], where + key) for key in TABLES if fields.get(key) is not None
    }
    _refuse_truncated_dclines(tables.get("dcline"), f"{where}dcline")
    units, costs = len(tables["gen"]), len(tables.get("gencost", ()))
    if 0 < units < costs != 2 * units:
        warn(
            f"{source} has {units} units but {costs} rows in {prefix}gencost, of which the first "
            f"{units} are used. If a unit was deleted, delete its cost too."
        )
    labels: dict[str, Any] = {
        attribute: to_labels(fields.get(key), len(tables[table]), where + key)
        for key, (attribute, table) in LABELS.items()
    }
    case = Case(
        name=name,
        base_mva=base.item(),
        **labels,
        _text_ids=_has_text_ids(fields.get("text_ids"), labels["bus_names"]),
        _unit_columns=to_columns(
            fields.get("gen_columns"), UNIT_COLUMNS, units, f"{where}gen_columns"
        ),
        _nonconvex={
            key: to_table(fields[key], where + key)
            for key in NONCONVEX
            if not is_empty(fields.get(key))
        },
        _extras=_extras(fields),
        _origins={table: Origin(source) for table in TABLES} | dict(origins or {}),
        **tables,
    )
    return _with_extra_fields(case, fields, where)


def _with_extra_fields(case: Case, fields: Mapping[str, Any], where: str) -> Case:
    if not is_empty(fields.get("storage")):
        from .storage import read_stores

        case = replace(case, _storage=read_stores(fields, case, f"{where}storage"))
    if not all(is_empty(fields.get(key)) for key in _EXTENSIONS):
        from .extensions import with_extensions

        case = with_extensions(case, fields, where)
    return case


def _apply_toggles(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """Without the extensions that were switched off, and without a userfcn that says no more."""
    userfcn = fields.get("userfcn")
    only_status = isinstance(userfcn, Mapping) and list(userfcn) == ["status"]
    status = fields["userfcn"]["status"] if only_status else None
    if not (isinstance(status, Mapping) and set(status) <= set(TOGGLES)):
        return fields
    off = [TOGGLES[name] for name, on in status.items() if _is_scalar(on, 0)]
    return {key: value for key, value in fields.items() if key not in ("userfcn", *off)}


def in_version_2(fields: Mapping[str, Any], source: str, prefix: str = "") -> dict[str, Any]:
    """The fields, with the columns of a version 1 case moved as `loadcase` moves them."""
    if missing := [prefix + key for key in _REQUIRED if fields.get(key) is None]:
        raise CaseError(f"{source} defines no {', '.join(missing)}. {_hint(fields)}")
    gen = to_table(fields["gen"], f"{source}: {prefix}gen")
    version = _version(fields.get("version"), gen, f"{source}: {prefix}version")
    if version == 2:
        return {**fields, "version": "2"}
    branch = to_table(fields["branch"], f"{source}: {prefix}branch")
    if gen.shape[1] > _GEN_COLUMNS:
        raise CaseError(
            f"{source}: the version is 1, but gen has the {gen.shape[1]} columns of version 2. "
            f"To read it as that, {_AS_VERSION_2}."
        )
    if branch.shape[1] == Branch.ANGMAX + 1 and _limits_angles(branch):
        warn(
            f"{source} is read as format version 1, as MATPOWER would, so the angle limits in "
            f"columns 12 and 13 of branch are dropped. To keep them, {_AS_VERSION_2}."
        )
    return {**fields, "version": "2", "gen": _gen_v2(gen), "branch": _branch_v2(branch)}


def _hint(fields: Mapping[str, Any]) -> str:
    if cases := list(map(str, _structs(fields))):
        return f"Name the case that you want mpc; these could be one: {', '.join(cases[:5])}."
    return "A case needs baseMVA, bus, gen and branch."


def _version(stated: Any, gen: FloatArray, where: str) -> int:
    if is_empty(stated):
        return 1 if gen.shape[1] < _GEN_COLUMNS else 2
    refuse_unreadable(stated, where)
    if isinstance(stated, np.ndarray) and stated.size == 1:
        stated = stated.item()
    if isinstance(stated, bytes):
        stated = stated.decode("latin-1")
    is_plain = isinstance(stated, str) or np.isscalar(stated)
    text = str(stated).strip().removesuffix(".0") if is_plain else "no text"
    if text not in ("1", "2"):
        raise CaseError(f"{where} is {text[:20]!r}. Only format versions 1 and 2 can be read.")
    return int(text)


def _limits_angles(branch: FloatArray) -> bool:
    low, high = branch[:, Branch.ANGMIN], branch[:, Branch.ANGMAX]
    return bool((((low > -360) | (high < 360)) & ((low != 0) | (high != 0))).any())


def _gen_v2(gen: FloatArray) -> FloatArray:
    """Eleven new columns come between the limits and their four multipliers."""
    if gen.shape[1] < 10:
        return gen  # for Case to refuse
    multipliers = gen[:, 10:14] if gen.shape[1] >= 14 else gen[:, :0]
    return np.hstack([gen[:, :10], np.zeros((len(gen), 11)), multipliers])


def _branch_v2(branch: FloatArray) -> FloatArray:
    """The angle limits come before the four flows and two multipliers, and theirs come after."""
    rows, width = branch.shape
    if width < 11:
        return branch
    solved = 6 if width >= 17 else 4 if width >= 15 else 0
    no_limits = np.tile([-360.0, 360.0], (rows, 1))
    multipliers = np.zeros((rows, 2 if solved == 6 else 0))
    return np.hstack([branch[:, :11], no_limits, branch[:, 11 : 11 + solved], multipliers])


def _refuse_unmodelled(fields: Mapping[str, Any], source: str, prefix: str) -> None:
    found = [key for key in UNMODELLED if not is_empty(fields.get(key))]
    if found:
        names = ", ".join(prefix + key for key in found)
        meanings = " and ".join(dict.fromkeys(UNMODELLED[key] for key in found))
        raise CaseError(
            f"{source} has {meanings} ({names}), which edpfast does not model. "
            f"Remove {'those fields' if found[1:] else 'that field'} to solve the rest."
        )


def _has_text_ids(flag: Any, names: tuple[str, ...] | None) -> bool:
    """Names that were edited until they no longer tell the buses apart give way to the numbers."""
    return _is_scalar(flag, 1) and names is not None and len(set(names) - {""}) == len(names)


def _is_scalar(value: Any, number: int) -> bool:
    is_numeric = isinstance(value, int | float | np.generic | np.ndarray)
    return is_numeric and np.array_equal(np.ravel(value), [number])


def _refuse_truncated_dclines(dcline: FloatArray | None, where: str) -> None:
    """pandapower's converter keeps only each line's two losses."""
    if dcline is not None and dcline.size and dcline.shape[1] == 2:
        raise CaseError(
            f"{where} has 2 columns, as pandapower's export leaves it: that drops the ends and the "
            "limits of DC lines. Pass the pandapowerNet itself, which keeps them."
        )


def _extras(fields: Mapping[str, Any]) -> dict[str, Any]:
    taken = {*NEEDED, *LABELS, "text_ids", *_ADDITIONS, *UNMODELLED, *_CACHES}
    rest = {key: value for key, value in fields.items() if key not in taken}
    if is_empty(rest.get("areas")):
        rest.pop("areas", None)
    return plain_data(rest)
