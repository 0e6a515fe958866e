"""From a command's options to a case, a formulation and the files that may be written."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import CaseError
from ..formulation import Formulation, as_formulation, check_choice

if TYPE_CHECKING:
    from ..case import Case
    from ..readers.sheets.renames import Renames

_MISTYPED_NUMBER = re.compile(r"\s*[-+$€£]?\.?\d[\d.,; ]*(%|[$€£]?(/?[kMG]?W|/h|/t|h)*)")


def chosen_case(
    source: str,
    units: str | None,
    uniform_units: bool,
    renames: Renames | None = None,
    storage: str | None = None,
) -> Case:
    from ..readers import read_case
    from ..readers.uniform import with_uniform_units

    case = read_case(source, units, storage=storage, columns=renames)
    return with_uniform_units(case) if uniform_units else case


def chosen_columns(options: Iterable[str] | None) -> dict[str, str] | None:
    """The `columns` that --column options spell out."""
    columns: dict[str, str] = {}
    for option in options or ():
        header, _, meaning = option.rpartition("=")
        if not (header.strip() and meaning.strip()):
            raise CaseError(f'--column is {option!r}, but needs two sides, as in "PMax MW=pmax".')
        if columns.setdefault(header, meaning) != meaning:
            raise CaseError(f"--column gives the header {header!r} two meanings. Keep one.")
    return columns or None


def chosen_values(name: str, options: Iterable[str]) -> Any:
    """An input as Python takes it, from numbers, LABEL=NUMBER pairs and profiles' paths."""
    number, by_label, paths = None, dict[str, float](), []
    for option in options:
        label, _, text = option.rpartition("=")
        try:
            value = _number(name, text)
        except ValueError:
            if _MISTYPED_NUMBER.fullmatch(text) and not Path(option).exists():
                raise CaseError(
                    f"{name} is {option!r:.80}, which is neither a number nor a file. Give a plain "
                    "number, with a decimal point and no unit."
                ) from None
            paths.append(option)
            continue
        if "=" not in option:
            number = value
        elif str(by_label.setdefault(label, value)) != str(value):  # as text, NaN is itself
            raise CaseError(f"{name} has two values for {label!r}. Keep one.")
    sources = [*paths, *filter(None, [by_label])]
    return number if not sources else sources if number is None else [*sources, number]


def _number(name: str, text: str) -> float:
    """A status may be a word, as in a profile, and a factor may be a percentage."""
    from ..case.inputs import INPUTS

    if name in INPUTS and INPUTS[name].is_status:
        from ..readers.profiles.layout import STATUS_WORDS

        return float(STATUS_WORDS.get(text.strip().lower(), text))
    if name in INPUTS and INPUTS[name].quantity == "ratio" and text.rstrip().endswith("%"):
        return float(text.rstrip()[:-1]) / 100
    return float(text)


def chosen_hours(text: str | None) -> float | list[float] | None:
    if text is None:
        return None
    try:
        hours = [float(number) for number in text.split(",")]
    except ValueError:
        raise CaseError(
            f"--hours is {text!r:.80}, but takes a number, or one a step with commas between."
        ) from None
    return hours if len(hours) > 1 else hours[0]


def chosen_price(option: str, text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise CaseError(f"{option} is {text!r}, but must be a number or `none`.") from None


def chosen_formulation(
    preset: str,
    losses: bool | None,
    susceptance: str | None,
    transformers: bool | None,
    limits: str | None,
    dclines: bool | None,
) -> Formulation:
    """The preset, with the fields that were given in place of its own."""
    given: dict[str, Any] = {
        "losses": losses,
        "susceptance": susceptance,
        "transformers": transformers,
        "limits": limits,
        "dclines": dclines,
    }
    return replace(as_formulation(preset), **{k: v for k, v in given.items() if v is not None})


def check_plot_kind(kind: str, kinds: Collection[str], plot: str | None) -> None:
    check_choice("kind of plot", kind, kinds)
    if plot is None and kind != "overview":
        raise CaseError("--plot-kind needs --plot FILE.")


def protect_inputs(targets: Iterable[Path], *sources: str | None) -> None:
    """Refuse to write over a file that the command reads, by whatever name or link."""
    existing = [target for target in targets if target.exists()]
    for source in filter(None, sources if existing else ()):
        for file in _files_of(source):
            for target in filter(file.samefile, existing):
                raise CaseError(f"{target} is among this command's inputs. Write elsewhere.")


def _files_of(source: str) -> Iterator[Path]:
    from ..readers import locate
    from ..readers.paths import TABLE_SUFFIXES

    try:
        path = locate(source)
    except CaseError:
        return  # reading it will say what is wrong
    if path.is_dir():  # its tables go by many names, so any of them may be read
        yield from (f for f in path.iterdir() if f.suffix.lower() in TABLE_SUFFIXES and f.is_file())
    else:
        yield path
