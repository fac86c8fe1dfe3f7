"""What a rulebook reads like, and what an amendment of it reads like."""

from decimal import Decimal

import pytest

from ledger.prose import Change, changed, sections
from ledger.prose.text import number, ordinal
from tests.ledger.prose.rulebooks import QUARTERLY, book, preset, selecting


def wording(rulebook, section, heading):
    (found,) = (c for each in sections(rulebook) for c in each.clauses if (each.title, c.heading) == (section, heading))
    return "\n".join(found.lines())


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (QUARTERLY, "the third Friday of March, June, September and December. If that is not a calculation day"),
        ({**QUARTERLY, "nth": -2, "months": [6, 1]}, "the second-to-last Friday of January and June."),
        ({"method": "business-day", "nth": -1}, "the last calculation day of each month."),
        ({"method": "day", "day": 31, "months": [2]}, "the 31st day of February, or the last day of a shorter month."),
        ({"method": "day", "day": 12, "roll": "preceding"}, "it is the calculation day before."),
        ({"method": "every", "days": 28, "anchor": "2016-06-08"}, "8 June 2016, and every 28th calendar day"),
        ("weekly", "is every Friday. If that is not a calculation day, it is the calculation day before."),
        ("daily", "is every calculation day."),
        ({**QUARTERLY, "calendar": ["XLON", "OURS"]}, "the London Stock Exchange (XLON) and OURS are both open."),
    ],
)
def test_days_read_as_people_say_them(rule, words):
    assert words in wording(book(schedule={"rebalance": rule}), "Calendar and schedule", "Rebalance day")


def test_numbers_are_spelt_in_full_and_alike():
    spelt = [number(Decimal(each)) for each in ("1e9", "1E-9", "5.00", "-0.750", "-0.0", "100")]
    assert spelt == ["1,000,000,000", "0.000000001", "5", "−0.75", "0", "100"]
    assert [ordinal(each) for each in (11, 21, 22, 23, 112)] == ["11th", "21st", "22nd", "23rd", "112th"]


def test_a_rule_says_what_its_score_is():
    pick = {"method": "top", "by": "momentum", "count": 30}
    momentum = selecting(scores={"momentum": {"method": "momentum"}}, pick=pick)
    assert "takes the 30 highest by “momentum”." in wording(momentum, "Members", "Choice of members")
    assert wording(preset("atlantic-quality"), "Members", "Screen “liquidity”") == (
        "The average daily value traded (“adv”) must be at least EUR 5,000,000."
    )


@pytest.mark.parametrize(
    ("overlay", "formula"),
    [
        ({"method": "leverage", "factor": -1}, "[1 − 1 × (U(t) / U(t−1) − 1) + 2 × R × days(t−1, t) / 365]"),
        (
            {"method": "leverage", "factor": 2, "interest": 0, "fee": 1},
            "[1 + 2 × (U(t) / U(t−1) − 1) − 1% × days(t−1, t) / 365]",
        ),
        ({"method": "decrement", "points": 50}, "U(t) / U(t−1) − 50 × days(t−1, t) / 365"),
        ({"method": "decrement", "percent": 5, "days_a_year": 360}, "[U(t) / U(t−1) − 5% × days(t−1, t) / 360]"),
    ],
)
def test_a_formula_has_the_values_and_signs_of_the_rulebook(overlay, formula):
    rules = {"overlays": {"X": {"on": "PR", **overlay}}, "money_market": {"rate": "SONIA", "days_a_year": 365}}
    assert wording(book(variants=["X"], **rules), "Derived variants", "Variant X").endswith(f"= L(t−1) × {formula}")


def test_a_frozen_leaver_is_not_said_to_be_exchanged_for_stock():
    assert "acquired for the stock" in wording(book(), "Corporate actions", "Leavers")
    assert "stock" not in wording(book(actions={"leavers": "freeze"}), "Corporate actions", "Leavers")


def test_the_order_of_the_screens_is_a_change():
    screens = [("old", {"method": "history", "days": 20}), ("open", {"method": "undisrupted"})]
    (change,) = changed(selecting(screens=dict(screens)), selecting(screens=dict(screens[::-1])))
    assert change.after.endswith("in this order: “open”, “old”.")


def test_a_change_is_the_old_and_the_new_wording_of_its_clause():
    old, new = (preset("aptus-behavioral-momentum", composition={"pick": {"count": count}}) for count in (25, 30))
    (change,) = changed(old, new)
    assert change.title == "Members: Choice of members"
    assert "takes the 25 lowest by" in change.before
    assert change.after == change.before.replace("25", "30")
    assert changed(old, old) == []


def test_a_change_leaves_out_the_items_that_stay():
    lead = "The administrator is warned of these, and publication goes on:\n• A regular dividend of "
    old, new = preset("elston-min-volatility"), preset("elston-min-volatility", checks={"dividend_percent": 12})
    texts = (f"{lead}{each}% of the price or more.\n• (Other items, unchanged.)" for each in (10, 12))
    assert changed(old, new) == [Change("Checks before publication: Warnings", *texts)]


def test_a_number_that_changes_is_marked_whole():
    assert Change("Size", "At least 1,000.5 shares.", "At least 1,200.5 shares.").marked() == (
        [("At least ", False), ("1,000.5", True), (" shares.", False)],
        [("At least ", False), ("1,200.5", True), (" shares.", False)],
    )


def test_a_clause_that_comes_or_goes_is_empty_on_the_other_side():
    old, new = preset("elston-min-volatility"), preset("elston-min-volatility", intraday={"method": "none"})
    (gone,), (come,) = changed(old, new), changed(new, old)
    assert gone.after == come.before == ""
    assert gone.before == come.after
    assert "from 09:00 to 22:50, Europe/Berlin time" in gone.before
