"""The harness: its options, and the tables that it prints at the end."""

from pathlib import Path

import workloads  # noqa: F401  # isort: skip  # before NumPy starts any threads
import pytest
from tables import Table

TABLES = pytest.StashKey[dict[str, Table]]()


def pytest_addoption(parser):
    group = parser.getgroup("benchmarks")
    group.addoption("--quick", action="store_true", help="one sample of each test's first case")
    group.addoption("--baseline", type=Path, metavar="PATH", help="a checkout to compare with")


@pytest.hookimpl(trylast=True)  # after -k and -m
def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        first = {}
        for item in items:
            first.setdefault(item.function, item)
        items[:] = first.values()


@pytest.fixture
def quick(request):
    return request.config.getoption("quick")


@pytest.fixture
def samples(quick):
    """How often each contender is timed, unless a test has a reason for another number."""
    return 1 if quick else 3


@pytest.fixture
def baseline(request):
    checkout = request.config.getoption("baseline")
    if checkout is None:
        pytest.skip("name another checkout with --baseline=PATH")
    if not (checkout / "edpfast" / "__init__.py").exists():
        pytest.exit(f"--baseline: {checkout} holds no package edpfast. Name a checkout's root.", 4)
    return checkout.resolve()


@pytest.fixture
def report(request):
    """`report(title, row, mean)` adds a row to the table of that title. See `Table.add`."""
    tables = request.config.stash.setdefault(TABLES, {})
    return lambda title, row, mean=(): tables.setdefault(title, Table(title)).add(row, mean)


def pytest_terminal_summary(terminalreporter, config):
    for table in config.stash.get(TABLES, {}).values():
        terminalreporter.write_line(str(table))
