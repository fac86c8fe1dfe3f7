"""Results at a prompt and in a notebook."""

import dataclasses
import inspect
import pickle
import re
import typing
from html import unescape

import pytest

from indexdesk import Desk
from indexdesk.desk.committee import CommitteeDesk
from indexdesk.desk.types import Level, Rows
from indexdesk.exports.backtest import BackTest
from indexdesk.exports.delivery import Delivery
from indexdesk.exports.evidence.check import Checked
from indexdesk.workflows.verification.reconciliation import Reconciliation
from projections.display import MOST_CHARACTERS
from tests import story
from tests.story import MONDAY, weekday

ODD = "<i>$1 & $2</i>"
IDS = [ODD, *(f"S{nth:03}" for nth in range(150))]


@pytest.fixture(scope="module")
def results(new_ledger):
    """Of 151 members over 120 days, with six corrections."""
    with Desk(new_ledger(), actor="operator") as desk:
        rows = [{"date": weekday(day), **dict.fromkeys(IDS, 100 + day)} for day in range(120)]
        found = {"imported": desk.import_("prices", rows, currency="USD")}
        rules = {"composition": {"method": "rules"}, "schedule": {"rebalance": "quarterly"}, "variants": ["PR", "GTR"]}
        story.define(desk, **rules)
        found["closed"] = desk.close("IDX")
        for nth in range(6):
            story.prices(desk, weekday(nth + 1), correct=True, **{IDS[nth]: [300]})
        story.action(desk, "split", ODD, weekday(2), ratio=2)
        found["impacts"] = desk.impact("IDX")
        found["decided"] = desk.recalculate("IDX", reason="Wrong " * 2000, on=weekday(119))
        theirs = [{"date": weekday(day), "level": 1} for day in range(120)]
        basics = {"id": "T", "name": ODD, "currency": "USD", "calendar": "weekdays", "start": MONDAY, "base_level": 1}
        tried = desk.backtest(basics | rules)
        return found | {
            "levels": desk.levels("IDX"),
            "holdings": desk.holdings("IDX", MONDAY),
            "audit": desk.audit("IDX", weekday(100)),
            "selection": desk.selection("IDX"),
            "notices": desk.notices(),
            "log": desk.log(),
            "delivery": desk.daily_files("IDX"),
            "reconciliation": desk.reconcile("IDX", theirs),
            "attribution": desk.attribution("IDX"),
            "verification": desk.verify(),
            "back-test": tried,
            "tried levels": tried.levels,
            "sheet": desk.fact_sheet("IDX"),
        }


def test_no_result_runs_long_and_text_stays_text(results):
    assert min(len(str(results[name])) for name in ("levels", "audit", "selection", "impacts")) > 4 * MOST_CHARACTERS
    for name, result in results.items():
        html = result._repr_html_()
        assert len(repr(result)) <= MOST_CHARACTERS, name
        assert len(html) < 100_000, name
        assert "<i>" not in html, name
    assert "&lt;i&gt;$1 &amp; $2" in results["holdings"]._repr_html_()
    assert "members=<151 row(s) of Member>" in repr(results["audit"])


def test_every_type_of_result_that_can_grow_is_brief():
    def grows(kind):
        return (typing.get_origin(kind) or kind) in (tuple, list, dict, Rows) or any(map(grows, typing.get_args(kind)))

    methods = [getattr(kind, name) for kind in (Desk, CommitteeDesk) for name in dir(kind) if name[0] != "_"]
    # Some are imported only for the type checker.
    late = {"BackTest": BackTest, "Checked": Checked, "Delivery": Delivery, "Reconciliation": Reconciliation}
    returns = [(each.__annotations__["return"], each.__globals__) for each in methods if inspect.isfunction(each)]
    named = [(name, scope) for text, scope in returns for name in re.findall(r"^\w+$|(?<=list\[)\w+", text)]
    kinds = {scope.get(name) or late.get(name) for name, scope in named}
    records = [kind for kind in kinds if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")]
    growing = {kind for kind in records if any(map(grows, typing.get_type_hints(kind).values()))}

    assert {"Audit", "Imported", "Verdict"} <= {kind.__name__ for kind in growing}
    assert [kind for kind in growing if not hasattr(kind, "_repr_html_")] == []


def test_str_equality_and_tuples_are_as_they_were(results):
    levels, audit = results["levels"], results["audit"]

    assert str(levels) == f"{levels}" == repr(tuple(levels))
    assert repr(tuple(audit.members)) in str(audit)
    assert str(results["impacts"]) == f"[{', '.join(map(str, results['impacts']))}]"
    assert levels == tuple(levels) == pickle.loads(pickle.dumps(levels)) == Rows(Level, levels)
    assert (hash(levels), levels[:2] + levels[2:]) == (hash(tuple(levels)), levels)
    assert [repr(Rows(Level, levels[:count])) for count in (0, 1)] == [repr(levels[:count]) for count in (0, 1)]


def test_a_long_table_shows_its_ends_under_a_chart(results):
    html = results["levels"]._repr_html_()

    days = re.findall(r">(2024-\d\d-\d\d)</td>", html)
    assert days == [str(weekday(nth)) for nth in (*range(5), *range(115, 120)) for _ in "12"]
    assert "240 row(s)" in html
    assert "... 236 more" in repr(results["levels"])
    assert re.findall(r"<title>(.*?)</title></path>", html) == ["GTR", "PR"]
    assert "<title>T, PR</title>" in results["tried levels"]._repr_html_()
    assert "<svg" in unescape(results["back-test"]._repr_html_())
