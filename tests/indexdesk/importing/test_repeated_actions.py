"""One action that is delivered on two days, or under two names."""

import pytest

from indexdesk import BadInput
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weekday, weights

CASH = ("dividend", "special_dividend", "capital_return")
TERMS = {
    **{type_: {"amount": 2} for type_ in CASH},
    "spin_off": {"ratio": "1:2", "other_id": "BETA"},
    "stock_distribution": {"ratio": "1:2", "other_id": "BETA"},
    "rights": {"ratio": "1:4", "price": 30},
    "buyback": {"ratio": "1:4", "price": 30},
    "stock_dividend": {"ratio": "1:4"},
    "split": {"ratio": "2:1"},
    "merger": {"ratio": "1:2", "other_id": "BETA"},
    "takeover": {"amount": 50},
    "delisting": {},
    "nationalisation": {},
    "insolvency": {},
}


@pytest.fixture(autouse=True)
def _securities(desk):
    securities(desk, "ALFA", "BETA")


def dividends(*weekdays):
    return [{"ex_date": weekday(nth), "id": "ALFA", "type": "dividend", "amount": "0.1"} for nth in weekdays]


@pytest.mark.parametrize("type_", TERMS)
def test_an_action_of_any_type_moves_in_silence_only_by_a_retraction(desk, type_):
    action(desk, type_, "ALFA", TUESDAY, **TERMS[type_])

    for day in (MONDAY, WEDNESDAY):
        again, other = [{"ex_date": day, "id": "ALFA", "type": type_, **TERMS[type_]}], f"{type_} of ALFA on {TUESDAY}"
        if type_ in CASH:
            assert f"may repeat the {other}, on record" in desk.import_("actions", again, dry_run=True).notes[0]
        else:
            with pytest.raises(BadInput, match=f"repeats the {other}, on record"):
                desk.import_("actions", again)

    desk.retract("actions", [{"ex_date": TUESDAY, "id": "ALFA", "type": type_}], reason="It has moved")
    moved = action(desk, type_, "ALFA", WEDNESDAY, **TERMS[type_])
    assert (moved.new, moved.notes) == (1, ())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"type": "rights", "ratio": "1:3", "price": 30}, {"type": "rights", "ratio": "0.3333", "price": 30}),
        (
            {"type": "spin_off", "ratio": 1, "other_id": "BETA", "price": 9},
            {"type": "stock_distribution", "ratio": 1, "other_id": "BETA"},
        ),
    ],
)
def test_it_is_refused_as_another_vendor_words_it(desk, first, second):
    with pytest.raises(BadInput, match="would be applied twice"):
        desk.import_(
            "actions", [{"ex_date": MONDAY, "id": "ALFA", **first}, {"ex_date": TUESDAY, "id": "ALFA", **second}]
        )


@pytest.mark.parametrize(
    ("type_", "nth", "terms", "is_told"),
    [
        ("dividend", 1, {"amount": "2.1"}, True),
        ("dividend", 1, {"amount": "1.8", "currency": "EUR"}, True),
        ("dividend", 1, {"amount": 2, "ref": "E-17"}, True),
        ("dividend", 5, {"amount": 2}, True),
        ("special_dividend", 1, {"amount": 2}, True),
        ("special_dividend", 1, {"amount": 7}, False),
        ("dividend", 1, {"amount": 7}, False),
        ("dividend", 1, {"amount": "2.1", "ref": "extra"}, False),
        ("dividend", 9, {"amount": 2}, False),
    ],
)
def test_where_both_may_be_real_it_is_taken_with_a_warning(desk, type_, nth, terms, is_told):
    action(desk, "dividend", "ALFA", MONDAY, amount=2)

    taken = action(desk, type_, "ALFA", weekday(nth), **terms)

    told = [f"may repeat the dividend of ALFA on {MONDAY}, on record" in note for note in taken.notes]
    assert (taken.new, told) == (1, [True] * is_told)


def test_refs_in_one_file_say_that_both_are_real(desk):
    taken = desk.import_("actions", [row | {"ref": ref} for row, ref in zip(dividends(0, 1), "ab", strict=True)])

    assert (taken.new, taken.notes) == (2, ())


@pytest.mark.parametrize("weekdays", [(0, 1, 2, 3, 4), (0, 5, 9, 15, 20)], ids=["daily", "weekly"])
def test_a_fund_that_pays_often(desk, weekdays):
    few = desk.import_("actions", dividends(*weekdays[:3]), dry_run=True)
    many = desk.import_("actions", dividends(*weekdays))

    assert (few.new, "may repeat" in few.notes[0]) == (3, True)
    assert (many.new, many.notes) == (5, ())


def test_a_weekly_payment_that_moves_by_a_day(desk):
    desk.import_("actions", dividends(0, 5, 10, 15, 20))

    (note,) = desk.import_("actions", dividends(21)).notes

    assert f"may repeat the dividend of ALFA on {weekday(20)}" in note


def test_a_price_file_that_dates_a_dividend_a_day_late(desk):
    define(desk, variants=["GTR"])
    weights(desk, ALFA=1)
    prices(desk, ALFA=[100, 98])
    action(desk, "dividend", "ALFA", TUESDAY, amount=2)
    rows = [{"date": WEDNESDAY, "id": "ALFA", "close": 98, "dividend": 2}]

    forced, checked = desk.import_("prices", rows, actions="all", dry_run=True), desk.import_("prices", rows)
    desk.close("IDX")

    assert (forced.actions, "may repeat" in forced.notes[0]) == (1, True)
    assert (checked.actions, f"left out the dividend of ALFA on {WEDNESDAY}" in checked.notes[0]) == (0, True)
    assert levels(desk) == ["1000.00"] * 3


@pytest.mark.parametrize(
    ("paid", "kept"),
    [({0: 0.3375, 1: 0.338}, 1), ({0: 2, 3: 2}, 1), ({0: 2, 4: 2}, 2), ({0: 2, 1: 2.1}, 2), ({0: 2, 1: 2, 2: 2.1}, 3)],
)
def test_a_price_file_keeps_dividends_that_may_all_be_real(desk, paid, kept):
    rows = [{"date": weekday(nth), "id": "ALFA", "close": 50, "dividend": paid.get(nth, 0)} for nth in range(5)]

    taken = desk.import_("prices", rows)

    assert (taken.actions, "applied twice" in taken.notes[0]) == (kept, True)


@pytest.mark.parametrize(
    ("old", "type_", "terms"),
    [
        ("split", "stock_dividend", {"ratio": "1:1"}),
        ("dividend", "dividend", {"amount": 2, "ref": "E-17"}),
        ("special_dividend", "dividend", {"amount": 2}),
    ],
)
def test_the_same_day_under_another_type_or_ref(desk, old, type_, terms):
    action(desk, old, "ALFA", MONDAY, **TERMS[old])

    (note,) = action(desk, type_, "ALFA", MONDAY, **terms).notes

    assert f"a {old} is on record beside the {type_}" in note
