"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from edpfast.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_in_order(page, tmp_path, monkeypatch, capsys):
    """Python blocks run whole, and `# ->` gives what a line prints. So do `$ edpfast` lines,
    on the files that `$ cat` shows."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, block in FENCED.findall(page.read_text("utf-8")):
        if kind == "python":
            for extra in re.findall(r"^import (pypsa|pandapower)", block, re.M):
                pytest.importorskip(extra)
            exec(compile(block, page.name, "exec"), names)
            printed = capsys.readouterr().out
            for expected in re.findall(r"# -> (.*)", block):
                assert expected in printed
        for name, text in re.findall(r"^\$ cat (.*)\n([^$]*)", block, re.M):
            Path(name).write_text(text, "utf-8")
        for command in re.findall(r"^\$ edpfast (.*)", block.replace("\\\n", ""), re.M):
            result = CliRunner().invoke(app, shlex.split(command, comments=True))
            assert result.exit_code == 0, result.output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((path, anchor))
    assert broken == []


def prose(page):
    """A page without its fenced blocks, where `#` starts a comment."""
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from headings: lower case, no punctuation, and hyphens for spaces."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
