"""Networks of PyPSA and pandapower. Neither package is imported until one of its networks comes."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

# A file of PyPSA's CSV folder, and a header that only PyPSA has there.
_PYPSA_HEADERS = {"network.csv": b"pypsa_version", "lines.csv": b"bus0", "links.csv": b"bus0"}


def package_of(source: object) -> str | None:
    """The package, "pypsa" or "pandapower", whose network this is."""
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    if ("pypsa", "Network") in classes:
        return "pypsa"
    return "pandapower" if ("pandapower", "pandapowerNet") in classes else None


def is_pypsa_path(path: Path) -> bool:
    if not path.is_dir():
        return path.suffix.lower() == ".nc"
    for name, header in _PYPSA_HEADERS.items():
        with suppress(OSError):
            if (path / name).is_file():
                with (path / name).open("rb") as file:
                    if header in file.readline(10_000).strip().split(b","):
                        return True
    return False
