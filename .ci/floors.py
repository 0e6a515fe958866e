"""Print each dependency, and those of the extras, pinned at the floor that pyproject.toml gives."""

import re
import sys
import tomllib
from pathlib import Path

TOOLS = ("test", "bench", "lint")  # extras for working on the project, which promise users nothing
OTHERS = ("pypsa", "pandapower")  # whose own floors are above ours


def pinned(requirement: str) -> str:
    found = re.fullmatch(r"([\w.\[\],-]+)>=([\d.]+)(,<[\d.]+)?( *;.*)?", requirement)
    if not found:
        sys.exit(f"pyproject.toml: give {requirement!r} a floor, as in name>=1.2.")
    return f"{found[1]}=={found[2]}{found[4] or ''}"


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    extras = [
        group
        for name, group in project["optional-dependencies"].items()
        if name not in TOOLS + OTHERS
    ]
    for group in (project["dependencies"], *extras):
        print(*map(pinned, group), sep="\n")
