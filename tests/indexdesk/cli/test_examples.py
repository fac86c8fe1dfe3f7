"""The walk through examples/README.md, run from the page itself."""

import re
import shlex
from pathlib import Path

EXAMPLES = Path(__file__).parents[3] / "examples"
PAGE = (EXAMPLES / "README.md").read_text(encoding="utf-8")


def on_the_13th(crux, reinvested):
    """Each member's growth in dollars, first to the rebalance on the 8th and then from it. BOLT splits in two."""
    to_the_8th = 0.4 * 50.60 / 50 + 0.3 * 203.8 / 200 + 0.2 * 81.7 * 1.09 / (80 * 1.08) + 0.1 * 647 * 1.264 / 800
    since = (50.85 / 50.60 + 2 * 105.25 / 203.8 + crux * 1.0905 / (81.7 * 1.09) + 653.5 * 1.26 / (647 * 1.264)) / 4
    on_the_6th = 0.4 * 50.90 / 50 + 0.3 * 202.6 / 200 + 0.2 * 81.2 * 1.084 / (80 * 1.08) + 0.1 * 638 * 1.2555 / 800
    dividend = 0.4 * 0.60 / 50 * reinvested
    return f"{1000 * to_the_8th * since * on_the_6th / (on_the_6th - dividend):.2f}"


def test_the_commands_print_what_the_page_shows(cli, monkeypatch):
    monkeypatch.chdir(EXAMPLES / "basket")
    blocks, printed = re.findall(r"```(sh|text)\n(.*?)```", PAGE, re.DOTALL), []
    for language, block in blocks:
        if language == "sh":
            outcomes = [cli(*shlex.split(line)[1:]) for line in block.splitlines()]
            printed = [line for each in outcomes for line in (each.out + each.err).splitlines()]
            assert not [line for line in printed if "warning" in line.lower()]
        else:
            assert [line for line in printed if line in block.splitlines()] == block.splitlines()

    for view, crux in (("published", 85.40), ("official", 84.50)):
        rows = cli("levels", "BASKET", "--from", "2024-03-13", "--view", view, "--format", "csv").rows()
        assert [row["level"] for row in rows[:3]] == [on_the_13th(crux, share) for share in (0, 0.7, 1)]


def test_the_page_names_every_other_example_and_each_is_valid(cli):
    for path in EXAMPLES.glob("*.toml"):
        assert f"`{path.name}`" in PAGE
        cli("rulebook", "check", path, expect=2 if path.stem == "house-rules" else 0)
