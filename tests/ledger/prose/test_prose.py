"""What a rulebook reads like, and what an amendment of it reads like."""

from __future__ import annotations

from typing import Any

from indexdesk.importing import rulebooks
from ledger.prose import Change, changed
from ledger.rulebook import Rulebook


def preset(name: str, **changes: Any) -> Rulebook:
    return rulebooks.rulebook(rulebooks.document({"extends": name, **changes}))


def test_a_change_is_the_old_and_the_new_wording_of_its_clause() -> None:
    old, new = (preset("aptus-behavioral-momentum", composition={"pick": {"count": count}}) for count in (25, 30))
    (change,) = changed(old, new)
    assert change.title == "Members: Choice of members"
    assert "takes the 25 lowest by" in change.before
    assert change.after == change.before.replace("25", "30")
    assert changed(old, old) == []


def test_a_change_leaves_out_the_items_that_stay() -> None:
    lead = "The administrator is warned of these, and publication goes on:\n• A regular dividend of "
    old, new = preset("elston-min-volatility"), preset("elston-min-volatility", checks={"dividend_percent": 12})
    assert changed(old, new) == [
        Change("Checks before publication: Warnings", *(f"{lead}{each}% of the price or more." for each in (10, 12)))
    ]


def test_a_clause_that_comes_or_goes_is_empty_on_the_other_side() -> None:
    old, new = preset("elston-min-volatility"), preset("elston-min-volatility", intraday={"method": "none"})
    (gone,), (come,) = changed(old, new), changed(new, old)
    assert gone.after == come.before == ""
    assert gone.before == come.after
    assert "from 09:00 to 22:50, Europe/Berlin time" in gone.before
