"""Advice for a case in a Python file, which is parsed but never run."""

from __future__ import annotations

import ast
import warnings
from pathlib import Path

from ...errors import CaseError
from ..decoding import read_text

_LARGEST = 5 * 10**6  # bytes; a syntax tree takes some hundred times as many


def refusal(path: Path) -> CaseError:
    """The error for such a file, with the line of Python that would load its case."""
    module = f"runpy.run_path({str(path)!r})"  # unlike an import, it takes any folder and name
    start = f"{path}: a Python file is never run. If you trust it, run it yourself"
    if found := _case_in(_statements(path), path.stem):
        return CaseError(f"{start}: import runpy; case = edpfast.read_case({module}{found})")
    return CaseError(
        f"{start}, with {module}, and pass the dict that holds its baseMVA, bus, gen and branch "
        "to edpfast.read_case."
    )


def _statements(path: Path) -> list[ast.stmt]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(read_text(path)).body if path.stat().st_size <= _LARGEST else []
    except (OSError, SyntaxError, ValueError, RecursionError, MemoryError):
        return []


def _case_in(statements: list[ast.stmt], stem: str) -> str | None:
    """How to get the case from the file's names: by a call, or as a variable."""
    ways: dict[str, str] = {}
    sources = {"baseMVA"}  # what a statement that makes the case mentions
    for statement in statements:
        if sources.isdisjoint(_words(statement)):
            continue
        if isinstance(statement, ast.FunctionDef):
            sources.add(statement.name)
            returns = any(isinstance(n, ast.Return) and n.value for n in ast.walk(statement))
            if returns and not _needs_arguments(statement.args):
                ways[statement.name] = f"[{statement.name!r}]()"
        elif name := _dict_set_by(statement):
            ways[name] = f"[{name!r}]"
    public = [name for name in (stem, *ways) if name in ways and not name.startswith("_")]
    return ways[public[0]] if public else next(iter(ways.values()), None)


def _words(statement: ast.stmt) -> set[str]:
    words = (getattr(n, key, None) for n in ast.walk(statement) for key in ("value", "arg", "id"))
    return {word for word in words if isinstance(word, str)}


def _needs_arguments(arguments: ast.arguments) -> bool:
    positional = len(arguments.posonlyargs) + len(arguments.args)
    return positional > len(arguments.defaults) or None in arguments.kw_defaults


def _dict_set_by(statement: ast.stmt) -> str | None:
    """The variable in `ppc = {...}`, `ppc = build(2)` or `ppc["baseMVA"] = 100`."""
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return None
    target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
    if isinstance(target, ast.Subscript):
        return getattr(target.value, "id", None)
    return getattr(target, "id", None) if isinstance(statement.value, ast.Dict | ast.Call) else None
