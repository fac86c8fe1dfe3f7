"""The reference lists the whole public surface, its example runs, and no page links to nowhere."""

import re
from pathlib import Path

import pytest
import typer.main

from indexdesk import Desk
from indexdesk.cli import app

ROOT = Path(__file__).parents[3]
REFERENCE = (ROOT / "docs" / "reference.md").read_text()
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_every_command_and_method_is_listed_and_no_other():
    table = REFERENCE.partition("## Commands and methods")[2].partition("## Python")[0]
    rows = [line.split(" | ") for line in table.replace("| |", "|  |").splitlines() if line.startswith("| `")]
    commands, methods = ({name for row in rows for name in re.findall(r"`(\w[\w-]*)[^`]*`", row[n])} for n in (0, 1))

    assert commands == {*typer.main.get_command(app).commands}
    assert methods | {"acting_as"} == {name for name in dir(Desk) if not name.startswith("_")}


def test_the_python_example_prints_what_it_says(tmp_path, monkeypatch, capsys):
    example = re.search(r"```python\n(.*?)```", REFERENCE, re.DOTALL)[1]
    monkeypatch.chdir(tmp_path)

    exec(example, {})

    assert capsys.readouterr().out.split() == re.findall(r"# (\S+)", example) == ["1010.00", "True"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_page_and_heading(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        found = page.parent / target if target else page
        assert found.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", found.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
