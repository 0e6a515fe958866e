"""One argument of a call, in whatever form it came, as values for the case's rows."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..array_types import FloatArray
from ..case import Case
from ..case.input_labels import InputIndex
from ..case.inputs import FACTORS, INPUTS, table_of
from ..case.labels import NOUNS, PLURALS, LabelIndex
from ..case.storage import store_label
from ..errors import CaseError, warn
from ..readers.paths import locate
from ..readers.profiles.compact import Array, ChangeList, Columns, columns
from ..readers.profiles.periods import is_day

if TYPE_CHECKING:
    from ..readers.profiles.profile import Profile
    from ..readers.sheets.renames import Renames

_TABLE_OF_INDEX = {noun: table for table, noun in NOUNS.items()} | {
    "gen": "gen",
    "generator": "gen",
    "fuel": "gen",
    "line": "branch",
    "bus_i": "bus",
}
_AREA_TYPES = ("string", "integer", "floating")


class Argument(NamedTuple):
    """Values of one input, from one source."""

    name: str
    # A row a scenario. An array is for every element: it has a column for each, or one for all.
    values: Array | Columns | ChangeList
    size: int
    labels: Mapping[int, Any] = {}  # by row of the case: what the caller called it
    scenarios: Any = None  # their labels
    broadcast: bool = False  # its one row applies to every scenario
    source: str = ""  # the name of its file
    is_profile: bool = False
    grouped: frozenset[int] = frozenset()  # the rows that it sets through their fuel or area

    @property
    def title(self) -> str:
        return f"{self.name} ({self.source})" if self.source else self.name

    @property
    def named(self) -> dict[int, int]:
        """By each row that it names itself, the column. One column for all names none."""
        if isinstance(data := self.values, np.ndarray) or data["kind"] != "columns":
            return {}
        pairs = zip(data["rows"].tolist(), data["column"].tolist(), strict=True)
        named = {row: column for row, column in pairs if row not in self.grouped}
        return named if len(named) <= data["values"].shape[1] else {}

    def without(self, rows: frozenset[int]) -> Argument:
        """It no longer sets these of its `grouped` rows."""
        if not rows or isinstance(data := self.values, np.ndarray) or data["kind"] != "columns":
            return self
        kept = ~np.isin(data["rows"], list(rows))
        data = data | {"rows": data["rows"][kept], "column": data["column"][kept]}
        return self._replace(values=data, grouped=self.grouped - rows)


def index_of_input(case: Case, name: str) -> InputIndex:
    return InputIndex(case, table_of(name), areas=name == "load_scale")


def is_pandas(value: Any, *kinds: str) -> bool:
    # A program that has not imported pandas has none of its objects.
    return any(isinstance(value, getattr(sys.modules.get("pandas"), kind, ())) for kind in kinds)


def as_pandas(value: Any) -> Any:
    """Another library's labelled data as pandas holds it, since NumPy would drop the labels."""
    if getattr(value, "indexes", None):  # xarray
        return value.to_pandas()
    if isinstance(value, list) and value and all(is_pandas(row, "Series") for row in value):
        by_name = value[0].index.inferred_type == "string"
        return sys.modules["pandas"].DataFrame(value).reset_index(drop=True) if by_name else value
    if is_pandas(value, "DataFrame", "Series") or not (names := _column_names(value)):
        return value
    import pandas as pd

    return pd.DataFrame({name: np.atleast_1d(value[name]) for name in names})


def _column_names(value: Any) -> list[str]:
    """Of a table of Arrow or Polars, or of a structured array. Polars' own names say nothing."""
    if not hasattr(value, "__array__"):
        return []
    fields = getattr(getattr(value, "dtype", None), "names", None) or ()
    names = list(getattr(value, "column_names", getattr(value, "columns", fields)))
    unnamed = names == [f"column_{k}" for k in range(len(names))]
    return [] if unnamed and not is_pandas(value, "DataFrame") else names


def has_profiles(value: Any) -> bool:
    """Whether this is a path or a table, or a list of sources rather than of numbers."""
    if isinstance(value, list | tuple):
        kinds = {type(item): item for item in value if not isinstance(item, list | tuple)}
        return any(isinstance(item, Mapping) or has_profiles(item) for item in kinds.values())
    is_table = not is_pandas(value, "Series") and bool(_column_names(value))
    return is_table or isinstance(value, str | os.PathLike)


def parse_one(case: Case, name: str, value: Any) -> Argument:
    """An argument of `solve`, whose only axis is by element."""
    labels: Any
    if isinstance(value := as_pandas(value), Mapping):
        array, labels = as_numbers(name, list(value.values())), value
    else:
        array, labels = as_numbers(name, value), value.index if is_pandas(value, "Series") else None
    if _goes_by_area(name, labels):
        labels = [label if isinstance(label, str) else f"area {label:g}" for label in labels]
    if array.ndim > 1:
        raise CaseError(f"{name} has shape {array.shape}. For scenarios, use solve_many.")
    if labels is not None:
        return _by_label(case, name, labels, array[None])
    values = _by_position(case, name, array[None]) if array.ndim else array.reshape(1, 1)
    return Argument(name, values, 1, broadcast=True)


def parse_weights(case: Case, name: str, value: Any) -> Argument:
    """An argument of `gradient`. One axis is by element, and a second comes before it."""
    if is_pandas(value, "DataFrame"):
        return _by_label(case, name, value.columns, as_numbers(name, value))
    if isinstance(value, Mapping):
        return _by_label(case, name, value, _columns(name, value))
    if is_pandas(value, "Series"):
        return parse_one(case, name, value)
    array = as_numbers(name, value)
    return _from_array(case, name, array[None] if array.ndim == 1 else array)


def parse_many(case: Case, arguments: Mapping[str, Any], renames: Renames | None) -> list[Argument]:
    """The arguments of `solve_many`, each of which may list several sources."""
    pairs = [
        (name, as_pandas(source))
        for name, value in arguments.items()
        for source in (
            value if has_profiles(value) and isinstance(value, list | tuple) else [value]
        )
    ]
    frames = [source.index for _, source in pairs if is_pandas(source, "DataFrame")]
    parsed = []
    for name, source in pairs:
        if isinstance(source, str | os.PathLike):
            parsed += _from_file(case, name, source, renames)
        elif is_pandas(source, "DataFrame"):
            parsed += _from_frame(case, name, source, renames)
        elif is_pandas(source, "Series") and _is_by_element(case, name, source.index, frames):
            parsed.append(parse_one(case, name, source))
        elif isinstance(source, Mapping):
            parsed.append(_by_label(case, name, source, _columns(name, source)))
        else:
            parsed.append(_from_array(case, name, source))
    return parsed


def as_numbers(name: str, value: Any) -> Array:
    """Floats, or booleans for a status. The user's own array may come back."""
    try:
        masked = isinstance(value, np.ma.MaskedArray)
        array: Array = value.astype(float).filled(np.nan) if masked else np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        if array.dtype == object and (pandas := sys.modules.get("pandas")):
            array = np.where(pandas.isna(array), np.nan, array)
        if array.dtype == bool and name in INPUTS and INPUTS[name].is_status:
            return array
        return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise CaseError(f"{name} must hold real numbers: {error}.") from None


def as_vector(name: str, value: Any, count: int, plural: str) -> FloatArray:
    """From one number for all of the units or steps, or one for each."""
    array = as_numbers(name, value)
    if array.shape not in ((), (count,)):
        where = f"all {plural}, or one for each of the {count:,}" if plural else "each label"
        raise CaseError(f"{name} has shape {array.shape}, but needs one number for {where}.")
    return np.full(count, array, float)


def describe(case: Case, table: str, row: int, label: Any) -> str:
    """An element for a message, by the caller's label if there is one."""
    if table == "_storage":
        return store_label(case._names(table), row)
    if table.startswith("_"):
        return f"the {NOUNS[table]} {getattr(case, table)[row].name!r}"
    if label is None or (table == "bus" and not isinstance(label, str) and not case._text_ids):
        return case._label(table, row)
    noun, text = NOUNS[table], str(label)[:80]
    if isinstance(label, str) and not (
        text.isdecimal() and LabelIndex(case, table).by_name(text) is None
    ):
        return repr(text) if text.lower().startswith(noun) else f"{noun} {text!r}"
    return f"bus {text}" if table == "bus" else f"the {noun} in row {row}"


def _from_array(case: Case, name: str, value: Any) -> Argument:
    array = as_numbers(name, value)
    if array.ndim > 2:
        raise CaseError(f"{name} has shape {array.shape}, but may have two axes at most.")
    values = _by_position(case, name, array) if array.ndim == 2 else array.reshape(-1, 1)
    index = value.index if is_pandas(value, "Series") else None
    return Argument(name, values, len(values), {}, index, len(values) == 1 and array.ndim != 1)


def _from_file(case: Case, name: str, path: Any, renames: Renames | None) -> list[Argument]:
    from ..readers.profiles.profile import read_profile

    try:
        file = locate(path, "profile")
    except CaseError as error:
        raise CaseError(f"{name} must hold real numbers or name a profile. {error}") from None
    return _from_profile(read_profile(file, case, name, renames), file.name)


def _from_frame(case: Case, name: str, frame: Any, renames: Renames | None) -> list[Argument]:
    lookup, headers = index_of_input(case, name), list(frame.columns)
    renamed = renames is not None and any(str(header) in renames for header in headers)
    may_be_hours = is_day(headers) and isinstance(headers[0], str)
    if renamed or may_be_hours or any(lookup.find(header) is None for header in headers):
        from ..readers.profiles.profile import read_frame

        return _from_profile(read_frame(frame, case, name, renames), "")
    parsed = _by_label(case, name, headers, as_numbers(name, frame))
    single = len(frame) == 1 and not is_pandas(frame.index, "DatetimeIndex")
    return [parsed._replace(scenarios=frame.index, broadcast=single, is_profile=True)]


def _from_profile(profile: Profile, source: str) -> list[Argument]:
    index = profile.index if profile.labelled else None
    single = len(profile) == 1 and not is_pandas(index, "DatetimeIndex")
    common = len(profile), profile.headers, index, single, source, True, profile.grouped
    return [Argument(name, data, *common) for name, data in profile.inputs.items()]


def _by_position(case: Case, name: str, array: Array) -> Array:
    table = table_of(name)
    if array.shape[1] != (wanted := len(getattr(case, table))):
        has = f"{wanted} {NOUNS[table] if wanted == 1 else PLURALS[table]}"
        raise CaseError(f"{name} has {array.shape[1]} values, but the case has {has}.")
    return array


def _by_label(case: Case, name: str, labels: Iterable[Any], array: Array) -> Argument:
    lookup = index_of_input(case, name)
    by_number = find_labels(case, lookup, name, labels)
    if warning := lookup.numbering_warning(by_number.values()):
        warn(f"{name}: {warning}")
    data = columns(array, *lookup.spread(list(by_number)))
    by_row = {row: label for row, label in by_number.items() if not lookup.is_group(row)}
    grouped = frozenset(data["rows"].tolist()).difference(by_row)
    return Argument(name, data, len(array), by_row, broadcast=len(array) == 1, grouped=grouped)


def find_labels(case: Case, lookup: InputIndex, name: str, labels: Iterable[Any]) -> dict[int, Any]:
    """The labels of one input, in order, by the number of their element or group."""
    found: dict[int, Any] = {}
    for label in labels:
        if (row := lookup.row(label, name)) in found:
            is_group = lookup.is_group(row)
            what = lookup.label(row) if is_group else describe(case, lookup.table, row, label)
            raise CaseError(f"{name} has two values for {what}.")
        found[row] = label
    return found


def _columns(name: str, by_element: Mapping[Any, Any]) -> Array:
    """A column for each entry, which holds a number a scenario or one for all."""
    if any(is_pandas(value, "Series") for value in by_element.values()):
        raise CaseError(f"{name} is a dict of Series. Make it a DataFrame, so that they align.")
    arrays = [np.atleast_1d(as_numbers(name, value)) for value in by_element.values()]
    shapes = {array.shape for array in arrays} - {(1,)}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise CaseError(f"{name} must hold lists of one length, but has shapes {sorted(shapes)}.")
    return np.stack(np.broadcast_arrays(*arrays), axis=1) if arrays else np.empty((1, 0))


def _goes_by_area(name: str, index: Any) -> bool:
    is_named = str(getattr(index, "name", None)).lower() == "area"
    return is_named and name == "load_scale" and index.inferred_type in _AREA_TYPES


def _names_groups(case: Case, name: str, index: Any, scenarios: list[Any]) -> bool:
    """Whether all its labels are fuels or areas, and nothing says that they are scenarios."""
    lookup = index_of_input(case, name)
    if not all(lookup.is_group(lookup.find(label)) for label in index):
        return False
    is_factor = name in FACTORS and str(index.name).lower() != "scenario"
    return (index.name is None or is_factor) and not any(map(index.equals, scenarios))


def _is_by_element(case: Case, name: str, index: Any, scenarios: list[Any]) -> bool:
    """Whether a Series has a value an element, not a value a scenario. Its index must tell."""
    table, named = INPUTS[name].table, _TABLE_OF_INDEX.get(str(index.name).lower())
    lookup, noun, count = LabelIndex(case, table), NOUNS[table], len(getattr(case, table))
    if named not in (None, table):
        raise CaseError(f"{name} goes by {noun}, but its Series has an index of {PLURALS[named]}.")
    if _goes_by_area(name, index):
        return True
    if named or is_pandas(index, "DatetimeIndex"):
        return bool(named)
    words = (text for text in index if isinstance(text, str))
    if any(lookup.find(word) is not None and not word.isdecimal() for word in words):
        return (
            table == "gen" or index.name is None or all(lookup.find(k) is not None for k in index)
        )
    if table == "gen" and index.isin(case.unit_names or ()).any():
        return True
    by_scenario = index.name is not None or count == 1 or any(map(index.equals, scenarios))
    if len(index) and _names_groups(case, name, index, scenarios):
        return True
    if by_scenario or not len(index) or any(lookup.find(label) is None for label in index):
        return False
    counting = len(index) > 1 and (np.diff(index.astype(float)) == 1).all()
    if counting and len(index) < count and (name == "load" or float(index[0]) <= 1):
        return False
    raise CaseError(
        f"{name} is a Series whose index could be {PLURALS[table]} or scenarios. Say which, "
        f"with .rename_axis({noun!r}) or .rename_axis('scenario')."
    )
