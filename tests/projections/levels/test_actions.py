"""Corporate actions on a basket of 100 ACME at 60 and 100 BOLT at 40: a value of 10,000 and a divisor of 10."""

import csv
from decimal import Decimal

import pytest

from ledger.errors import BadInput, Stopped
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
    shares,
    weights,
)

STEADY = "1000.00"


def basket(desk, acme, **rules):
    securities(desk, "ACME", "BOLT", "KID")
    define(desk, notional=10_000, **rules)
    weights(desk, ACME=0.6, BOLT=0.4)
    prices(desk, ACME=acme, BOLT=[40] * len(acme))


def closed(desk, **options):
    desk.close("IDX", **options)
    return levels(desk)


def test_shares_are_adjusted_as_eurex_adjusts_its_contracts(desk, shared):
    notices = list(csv.DictReader((shared / "cases" / "eurex-adjustments.csv").read_text().splitlines()))
    found = []
    for nth, notice in enumerate(notices):
        id_, index, close = f"S{nth}", f"I{nth}", Decimal(notice["previous_close"])
        securities(desk, id_)
        define(desk, index, formula="shares", base_level=100 * close)
        weights(desk, index=index, **{id_: 1})
        prices(desk, **{id_: [close, close]})
        if notice["type"] == "rights":
            action(desk, "rights", id_, TUESDAY, ratio=notice["ratio"], price=notice["price"])
        else:
            action(desk, "special_dividend", id_, TUESDAY, amount=notice["special_dividend"])
            action(desk, "dividend", id_, TUESDAY, amount=notice["regular_dividend"])
        desk.close(index)
        found.append(shares(desk, TUESDAY, index, places=4)[id_])

    assert found
    assert found == [float(notice["shares_after_per_100"]) for notice in notices]


@pytest.mark.parametrize("formula", ["divisor", "shares", "price"])
@pytest.mark.parametrize(
    ("type_", "terms", "after"),
    [
        ("rights", {"ratio": "1:1", "price": 30}, 45),
        ("rights", {"ratio": "1:1", "price": 60}, 60),
        ("buyback", {"ratio": "1:2", "price": 59}, 60),
        ("spin_off", {"ratio": "1:2", "price": 30, "other_id": "KID"}, 45),
        ("split", {"ratio": "2:1"}, 30),
    ],
)
def test_an_action_leaves_the_level_alone_even_if_it_is_loaded_twice(desk, formula, type_, terms, after):
    basket(desk, [60, after], formula=formula)
    action(desk, type_, "ACME", TUESDAY, **terms)
    action(desk, type_, "ACME", TUESDAY, **terms)

    assert closed(desk) == [STEADY, STEADY]


def test_a_spun_off_company_with_no_price_counts_as_zero_until_it_trades_and_goes_at_the_next_rebalance(desk):
    basket(desk, [60, 45, 45, 45, 45])
    prices(desk, WEDNESDAY, KID=[30, 30, 99])
    action(desk, "spin_off", "ACME", TUESDAY, ratio="1:2", other_id="KID")
    weights(desk, THURSDAY, ACME=0.5, BOLT=0.5)

    assert closed(desk) == [STEADY, "850.00", STEADY, STEADY, STEADY]
    assert set(shares(desk, FRIDAY)) == {"ACME", "BOLT"}


def test_a_spin_off_in_cash_goes_before_one_in_stock(desk):
    basket(desk, [60, 40], formula="shares")
    action(desk, "spin_off", "ACME", TUESDAY, ratio="1:2", other_id="KID", price=20, ref="a")
    action(desk, "spin_off", "ACME", TUESDAY, amount=10, ref="b")
    desk.close("IDX")

    assert shares(desk, TUESDAY) == {"ACME": 12, "BOLT": 10, "KID": 6}


def test_a_carried_price_falls_by_the_gross_dividend_in_every_variant(desk):
    basket(desk, [60, None, None], variants=["PR", "GTR"])
    action(desk, "dividend", "ACME", TUESDAY, amount=3)
    action(desk, "split", "ACME", WEDNESDAY, ratio=3)

    assert closed(desk, through=WEDNESDAY) == [STEADY, STEADY, "970.00", STEADY, "970.00", STEADY]
    assert desk.holdings("IDX", WEDNESDAY)[0].price == 19


def test_an_announced_action_can_be_amended_moved_and_cancelled_before_its_ex_date(desk):
    basket(desk, [60, 60, 20, 20, 20])
    action(desk, "split", "ACME", WEDNESDAY, ratio="2:1", announced=MONDAY)
    action(desk, "special_dividend", "BOLT", THURSDAY, amount=4, announced=MONDAY)
    desk.close("IDX", through=TUESDAY)

    split = {"ex_date": WEDNESDAY, "id": "ACME", "type": "split", "ratio": "3:1"}
    with pytest.raises(BadInput, match="--correct"):
        desk.import_("actions", [split])
    desk.import_("actions", [split], correct=True, reason="New terms")
    desk.retract("actions", [{"ex_date": THURSDAY, "id": "BOLT", "type": "special_dividend"}], reason="Put off")
    action(desk, "special_dividend", "BOLT", FRIDAY, amount=20)

    # BOLT does not fall on Friday, so the index gains: 10,000 / 8.
    assert closed(desk) == [STEADY] * 4 + ["1250.00"]


@pytest.mark.parametrize(
    ("type_", "terms", "cause"),
    [
        ("split", {"ratio": "0:1"}, "ratio"),
        ("split", {"ratio": "1:0"}, "ratio"),
        ("split", {"ratio": "2:1", "amount": 1}, "no use for amount"),
        ("rights", {"ratio": "1:2"}, "needs price"),
        ("buyback", {"ratio": "1:1", "price": 70}, "every share"),
        ("dividend", {"amount": 60}, "not below the price"),
        ("merger", {"ratio": 1, "other_id": "ACME"}, "its own merger"),
        ("merger", {"ratio": 1, "other_id": "NOBODY"}, "unknown id NOBODY"),
        ("merger", {"ratio": 1}, "needs the acquirer"),
    ],
)
def test_impossible_terms_are_refused_at_import(desk, type_, terms, cause):
    basket(desk, [60])
    position = desk.position

    with pytest.raises(BadInput, match=cause):
        action(desk, type_, "ACME", TUESDAY, **terms)
    assert desk.position == position


def test_a_second_split_on_one_day_is_refused_under_any_ref(desk):
    basket(desk, [60])
    action(desk, "split", "ACME", TUESDAY, ratio=2)

    with pytest.raises(BadInput, match="applied twice"):
        action(desk, "split", "ACME", TUESDAY, ratio=2, ref="second-vendor")


@pytest.mark.parametrize(
    ("type_", "terms"),
    [
        ("dividend", {"amount": 55}),
        ("buyback", {"ratio": "1:2", "price": 100}),
        ("stock_distribution", {"ratio": 2, "other_id": "BOLT"}),
    ],
)
def test_terms_that_a_later_price_makes_impossible_stop_the_close_before_that_day(desk, type_, terms):
    basket(desk, [60])
    action(desk, type_, "ACME", WEDNESDAY, **terms)
    prices(desk, TUESDAY, ACME=[50, 5], BOLT=[40, 40])

    with pytest.raises(Stopped, match=f"{type_} of ACME .* would take its price from 50"):
        desk.close("IDX")
    assert levels(desk) == [STEADY, "900.00"]


def test_tax_is_that_of_the_country_and_the_rate_on_the_ex_date(desk):
    basket(desk, [60, 50, 40], variants=["NTR"], formula="shares")
    securities(desk, "ACME", country="IE", ticker="ACM", isin="IE00B4BNMY34", name="Acme plc", **{"from": WEDNESDAY})
    desk.import_("taxes", [{"from": MONDAY, "country": "US", "rate": 0}])
    action(desk, "dividend", "ACME", TUESDAY, amount=10)
    action(desk, "dividend", "ACME", WEDNESDAY, amount=10)

    with pytest.raises(Stopped, match="withholding tax rate for IE"):
        desk.close("IDX")
    desk.import_("taxes", [{"from": WEDNESDAY, "country": "IE", "rate": 80}])

    # 12 shares become 12 × 50 / 48 = 12.5, at 40.
    assert closed(desk) == [STEADY, STEADY, "900.00"]


@pytest.mark.parametrize("first_in_euros", [48, None])
def test_a_change_of_quote_currency_does_not_disturb_the_index(desk, first_in_euros):
    basket(desk, [60, 60, first_in_euros, 48, 40])
    securities(desk, "ACME", currency="EUR", **{"from": WEDNESDAY})
    desk.import_("fx", [{"date": MONDAY, "base": "EUR", "quote": "USD", "rate": 1.25}])
    action(desk, "special_dividend", "ACME", FRIDAY, amount=8)

    assert closed(desk) == [STEADY] * 5
    assert desk.levels("IDX")[-1].divisor == 9


def test_a_renamed_member_keeps_its_place_and_a_reused_ticker_is_another_security(desk):
    basket(desk, [60])
    securities(desk, "ACME", ticker="AC")
    securities(desk, "ACME", ticker="ACX", **{"from": WEDNESDAY})
    securities(desk, "KID", ticker="AC", **{"from": THURSDAY})
    prices(desk, TUESDAY, AC=[60, None, 7], ACX=[None, 60, 66], BOLT=[40] * 3)

    assert closed(desk) == [STEADY, STEADY, STEADY, "1060.00"]
    assert [(row.date, row.close) for row in desk.prices("KID")] == [(THURSDAY, 7)]
    with pytest.raises(BadInput, match="no security had the ticker or ISIN AC"):
        prices(desk, WEDNESDAY, AC=[60])


def test_the_next_open_shows_tomorrows_shares_at_adjusted_closes(desk, cli):
    basket(desk, [60])
    action(desk, "rights", "ACME", TUESDAY, ratio="1:4", price=40)
    desk.close("IDX")

    rows = cli("holdings", "IDX", MONDAY, "--at", "next-open", "--format", "csv").rows()

    assert [(row["id"], float(row["shares"]), float(row["price"])) for row in rows] == [
        ("ACME", 125, 56),
        ("BOLT", 100, 40),
    ]
    assert shares(desk, MONDAY) == {"ACME": 100, "BOLT": 100}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], [100, 50, 45, 36]),
        (["--adjusted", "capital"], [40, 40, 36, 36]),
        (["--adjusted", "total-return"], [36, 36, 36, 36]),
        (["--adjusted", "total-return", "--to", WEDNESDAY], [45, 45, 45]),
    ],
)
def test_price_histories_are_adjusted_as_of_their_last_day(desk, cli, options, expected):
    basket(desk, [100, 50, 45, 36])
    action(desk, "split", "ACME", TUESDAY, ratio=2)
    action(desk, "dividend", "ACME", WEDNESDAY, amount=5)
    action(desk, "spin_off", "ACME", THURSDAY, ratio="1:2", other_id="KID", price=18)

    rows = cli("prices", "ACME", *options, "--format", "csv").rows()

    assert [float(row["close"]) for row in rows] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("formula", ["divisor", "shares", "price"])
def test_a_tie_is_rounded_up(desk, formula):
    basket(desk, [60, "60.0005", "60.0025", "60.000499", "59.9995"], formula=formula)

    assert closed(desk) == [STEADY, "1000.01", "1000.03", STEADY, STEADY]


def test_a_rate_is_rounded_after_crossing_and_before_pence_are_divided(desk):
    securities(desk, "PLC", currency="GBp")
    define(desk, rounding={"fx": 2, "price": 1})
    weights(desk, PLC=1)
    prices(desk, PLC=["512.25"])
    desk.import_(
        "fx",
        [{"date": MONDAY, "base": "EUR", "quote": to, "rate": rate} for to, rate in [("USD", 1.012), ("GBP", 0.8)]],
    )
    desk.close("IDX")

    (held,) = desk.holdings("IDX", MONDAY)
    assert (held.price, held.fx) == (Decimal("512.3"), Decimal("0.0127"))
