"""`lint-imports` holds the stages and the folders. It misses a circle through an `__init__`."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import edpfast

ROOT = Path(edpfast.__file__).parents[1]


def imports_of(path):
    package = ".".join(path.parent.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((module, alias.name) for alias in node.names)


def test_no_module_imports_itself_by_way_of_others():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "edpfast").rglob("*.py")
    }
    graph = {
        name: {f"{a}.{b}" if f"{a}.{b}" in modules else a for a, b in imports_of(path)}
        for name, path in modules.items()
    }
    assert "edpfast.dispatch_model" in graph["edpfast.solver"]
    graphlib.TopologicalSorter(graph).prepare()  # raises for a circle, and names it
