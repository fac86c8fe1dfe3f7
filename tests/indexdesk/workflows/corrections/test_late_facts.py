"""Any fact can be corrected, retracted or recorded late, and the ledger finds what it touches."""

from decimal import Decimal

import pytest

from indexdesk import Stopped
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    levels,
    prices,
    securities,
    weights,
)


def fx(day, rate):
    return {"date": day, "base": "EUR", "quote": "USD", "rate": rate}


DIVIDEND = {"ex_date": THURSDAY, "id": "A", "type": "dividend", "amount": 20}
SPLIT = {"ex_date": WEDNESDAY, "id": "E", "type": "split", "ratio": 2}
PUBLISHED = [1000, 1050, 1100, 1100]


@pytest.fixture
def published(desk):
    """5 shares of A in dollars and 5 of E in euros. On Thursday A pays 20, which is 10 after tax.

    Reinvested at 110 − 10, that makes 5.5 shares of A, which closes at 100. The euro is worth 2 and then 2.2.
    """
    securities(desk, "A", "OUTSIDER")
    securities(desk, "E", currency="EUR", country="DE")
    desk.import_("holidays", [{"calendar": "HOME", "date": "2023-12-25"}, {"calendar": "HOME", "date": "2024-12-25"}])
    define(desk, formula="shares", variants=["NTR"], calendar="HOME")
    weights(desk, A=50, E=50)
    prices(desk, A=[100, 110, 110, 100], E=[50, None, 50, 50], OUTSIDER=[1, 1, 1, 1])
    desk.import_("fx", [fx(MONDAY, 2), fx(WEDNESDAY, "2.2")])
    desk.import_("taxes", [{"from": "2020-01-01", "country": "US", "rate": 50}])
    desk.import_("taxes", [{"from": "2020-01-01", "country": "GB", "rate": 0}])
    desk.import_("actions", [DIVIDEND])
    desk.close("IDX")
    assert numbers(desk) == PUBLISHED
    return desk


def numbers(desk, index="IDX", **options):
    return [level and float(level) for level in levels(desk, index, **options)]


def rebalance(day):
    return {"date": day, "index": "IDX", "id": "E", "weight": 1}


# Untaxed, the dividend makes 5 × 110 / 90 shares of A.
UNTAXED = [1000, 1050, 1100, 1161.11]
LATE = {
    "a late price": ("import", "prices", {"date": TUESDAY, "id": "E", "close": 52}, "data", [1000, 1070, 1100, 1100]),
    "a wrong price": ("correct", "prices", {"date": TUESDAY, "id": "A", "close": 90}, "data", [1000, 950, 1100, 1100]),
    "no price": ("retract", "prices", {"date": TUESDAY, "id": "A"}, "data", [1000, 1000, 1100, 1100]),
    "a late rate": ("import", "fx", fx(TUESDAY, "2.1"), "data", [1000, 1075, 1100, 1100]),
    "a wrong rate": ("correct", "fx", fx(WEDNESDAY, "2.4"), "data", [1000, 1050, 1150, 1150]),
    "no rate": ("retract", "fx", fx(WEDNESDAY, "2.2"), "data", [1000, 1050, 1050, 1050]),
    "a late split": ("import", "actions", SPLIT, "event", [1000, 1050, 1650, 1650]),
    "a wrong dividend": ("correct", "actions", DIVIDEND | {"amount": 44}, "event", [1000, 1050, 1100, 1175]),
    "no dividend": ("retract", "actions", DIVIDEND, "event", [1000, 1050, 1100, 1050]),
    "a late tax": ("import", "taxes", {"from": TUESDAY, "country": "US", "rate": 0}, "event", UNTAXED),
    "a wrong tax": ("correct", "taxes", {"from": "2020-01-01", "country": "US", "rate": 0}, "event", UNTAXED),
    "a wrong country": ("correct", "securities", {"id": "A", "currency": "USD", "country": "GB"}, "event", UNTAXED),
    "late weights": ("import", "weights", rebalance(TUESDAY), "event", [1000, 1050, 1155, 1155]),
    "wrong weights": ("correct", "weights", rebalance(MONDAY), "event", [1000, 1000, 1100, 1100]),
    "a late holiday": ("import", "holidays", {"calendar": "HOME", "date": TUESDAY}, "event", [1000, None, 1100, 1100]),
}


def record(desk, how, kind, row):
    if how == "retract":
        return desk.retract(kind, [row], reason="It never happened")
    return desk.import_(kind, [row], correct=how == "correct", reason="The source's word")


@pytest.mark.parametrize(("how", "kind", "row", "fact_class", "right"), LATE.values(), ids=LATE)
def test_a_fact_opens_a_correction_and_is_restated(published, how, kind, row, fact_class, right):
    record(published, how, kind, row)

    assert [each.fact_class for each in published.impact("IDX")] == [fact_class]
    assert numbers(published) == PUBLISHED
    published.recalculate("IDX", reason="By the policy")

    assert numbers(published) == numbers(published, fresh=True) == right
    assert numbers(published, view="published") == PUBLISHED
    assert published.impact("IDX") == []
    assert published.verify().ok


def test_retracted_weights_undo_their_rebalance(published):
    for how in ("import", "retract"):
        record(published, how, "weights", rebalance(TUESDAY))
        assert len(published.recalculate("IDX", reason="By the policy")) == 1

    assert numbers(published) == PUBLISHED


@pytest.mark.parametrize(
    ("how", "kind", "row"),
    [
        ("correct", "prices", {"date": TUESDAY, "id": "OUTSIDER", "close": 2}),
        ("import", "prices", {"date": TUESDAY, "id": "E", "close": 50}),
        ("import", "rates", {"date": TUESDAY, "id": "USD3M", "rate": 5}),
        ("correct", "securities", {"id": "A", "currency": "USD", "name": "A new name"}),
        ("import", "weights", rebalance(THURSDAY)),
    ],
)
def test_a_late_fact_that_changes_nothing_published_needs_no_decision(published, how, kind, row):
    record(published, how, kind, row)
    prices(published, FRIDAY, A=[100], E=[50])

    assert published.impact("IDX") == []
    published.close("IDX")
    assert numbers(published) == [*PUBLISHED, 1100]
    assert published.verify().ok


def test_an_error_put_right_before_anyone_decides_is_no_error(published):
    for close in (90, 110):
        prices(published, TUESDAY, correct=True, A=[close])

    assert published.recalculate("IDX", reason="Nothing to do") == []


def test_a_retraction_that_cannot_be_replayed_waits_for_what_replaces_it(published):
    record(published, "retract", "taxes", {"from": "2020-01-01", "country": "US"})

    assert "needs a withholding tax rate for US" in published.impact("IDX")[0].blocked
    assert "cannot be replayed" in published.status(on=THURSDAY)[0].detail
    with pytest.raises(Stopped, match="indexdesk import taxes"):
        published.recalculate("IDX", reason="By the policy")

    record(published, "import", "taxes", {"from": "2021-01-01", "country": "US", "rate": 0})
    published.recalculate("IDX", reason="By the policy")
    assert numbers(published) == UNTAXED


def test_a_missed_dividend_shows_its_new_divisor_in_the_variant_that_reinvests(desk):
    securities(desk, "A")
    define(desk, variants=["PR", "GTR"])
    weights(desk, A=1)
    prices(desk, A=[100, 90])
    desk.close("IDX")
    action(desk, "dividend", "A", TUESDAY, amount=10)

    [change] = desk.impact("IDX")[0].levels

    assert change[:7] == (TUESDAY, "GTR", 900, 1000, Decimal("1111.11"), 1_000_000, 900_000)


def tower(desk, policy=None):
    """LOW holds A. MID is half LOW's GTR and half B. TOP holds MID."""
    securities(desk, "A", "B")
    define(desk, "LOW", variants=["PR", "GTR"], corrections=policy or {})
    define(desk, "MID")
    define(desk, "TOP")
    weights(desk, index="LOW", A=1)
    weights(desk, index="MID", **{"LOW:GTR": 50, "B": 50})
    weights(desk, index="TOP", MID=1)
    prices(desk, A=[100, 120, 110], B=[10, 10, 10])
    desk.close(all=True)


def test_a_correction_climbs_through_indices_built_on_indices(desk):
    tower(desk)
    prices(desk, TUESDAY, correct=True, A=[102])

    foreseen = {each.index: (each.levels[0].old_level, each.levels[0].new_level) for each in desk.impact(all=True)}
    notices = desk.recalculate(all=True, reason="A wrong close")

    assert foreseen == {"LOW": (1200, 1020), "MID": (1100, 1010), "TOP": (1100, 1010)}
    assert [each.index for each in notices] == ["LOW", "MID", "TOP"]
    assert numbers(desk, "TOP") == [1000, 1010, 1050]
    assert numbers(desk, "TOP", view="published") == [1000, 1100, 1050]
    assert desk.verify().ok


def test_a_restatement_opens_a_correction_on_the_index_above(desk):
    tower(desk)
    prices(desk, TUESDAY, correct=True, A=[102])

    desk.recalculate("LOW", reason="A wrong close")

    assert "correction of LOW" in desk.impact("MID")[0].cause
    with pytest.raises(Stopped, match="A correction is open"):
        desk.close("MID")


def test_the_bare_id_of_an_index_is_its_first_variant(desk):
    tower(desk)
    define(desk, "PLAIN")
    weights(desk, index="PLAIN", LOW=1)
    desk.close("PLAIN")
    action(desk, "dividend", "A", TUESDAY, amount=20)

    desk.recalculate(all=True, reason="A missed dividend")

    assert numbers(desk, "PLAIN") == [1000, 1200, 1100]
    assert numbers(desk, "MID") == [1000, 1250, 1187.5]


@pytest.mark.parametrize("treatment", ["leave", "forward"])
def test_levels_that_stand_open_nothing_above(desk, treatment):
    tower(desk, {"data": {"treatment": treatment}})
    prices(desk, TUESDAY, correct=True, A=[102])

    assert [each.index for each in desk.impact(all=True)] == ["LOW"]
    assert [each.index for each in desk.recalculate(all=True, reason="A wrong close")] == ["LOW"]
