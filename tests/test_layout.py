"""The package's shape. `lint-imports` holds the order of its imports."""

import tomllib
from collections import Counter

from grids import TESTS

ROOT = TESTS.parent
FILES = [
    path.relative_to(ROOT)
    for top in ("edpfast", "kernels")
    for path in (ROOT / top).rglob("*.py")
    if ROOT / "edpfast" / "kernels" not in path.parents
]


def test_no_two_modules_share_a_name():
    names = Counter(path.stem for path in FILES if path.stem != "__init__")
    assert [name for name, count in names.items() if count > 1] == []


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {".".join(path.parent.parts).removeprefix("edpfast.") for path in FILES}
    assert {name.removeprefix("edpfast.") for name in listed["packages"]} == found


def test_the_top_of_the_package_holds_little_beside_its_public_face():
    assert len(list(ROOT.glob("edpfast/*.py"))) <= 9
