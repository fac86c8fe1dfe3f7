"""Rounding that takes a price or a holding to zero."""

import pytest

from ledger.errors import Stopped
from tests.governance import approve, committee
from tests.story import THURSDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, shares, weights

WHOLE_SHARES = {"rounding": {"shares": 0}}


def index(desk, rules, held, **closes):
    securities(desk, *closes)
    define(desk, **rules)
    weights(desk, unit="shares", **held)
    prices(desk, **closes)


def test_a_close_that_rounds_to_zero_stops_the_close_until_the_committee_prices_it(desk, closed):
    index(desk, {"rounding": {"price": 2}}, {"A": 50_000, "B": 10}, A=[0.01, 0.01, 0.004, 0.01], B=[50] * 4)

    with pytest.raises(Stopped, match=r"A, 0.004, rounds to zero on 2024-01-10, which would take 200 points"):
        closed(THURSDAY)
    assert levels(desk) == ["1000.00"] * 2
    committee(desk)
    approve(desk, "set-price", id="A", price="0.004", effective=WEDNESDAY, on=TUESDAY)

    assert closed(THURSDAY) == [1000, 1000, 700, 1000]


def test_a_close_too_small_to_show_in_the_level_may_round_to_zero(desk, closed):
    index(desk, {"rounding": {"price": 2}}, {"A": 1, "B": 1}, A=[1, 0.004], B=[999, 999])

    assert closed(TUESDAY) == [1000, 999]


def test_a_holding_is_not_lost_in_a_reverse_split(desk, closed):
    index(desk, WHOLE_SHARES | {"formula": "shares"}, {"A": 14, "B": 93}, A=[5, 150], B=[10, 10])
    action(desk, "split", "A", TUESDAY, ratio="1:30")

    with pytest.raises(Stopped, match=r"holding of A rounds to zero shares .* take 70 points"):
        closed(TUESDAY)


@pytest.mark.parametrize(
    ("days", "sizes"),
    [(1, {"A": 0.2, "B": 0.8}), (1, {"unit": "shares", "A": 1, "B": 200}), (2, {"A": 0.4, "B": 0.6})],
    ids=["weights", "counts", "steps"],
)
def test_a_holding_is_not_lost_at_a_rebalance(desk, closed, days, sizes):
    rules = WHOLE_SHARES | {"formula": "shares", "composition": {"method": "supplied", "rebalance_days": days}}
    index(desk, rules, {"B": 100}, A=[500] * 3, B=[10] * 3)
    weights(desk, TUESDAY, **sizes)

    with pytest.raises(Stopped, match=r"holding of A rounds to zero shares .* take 200 points"):
        closed(WEDNESDAY)


def test_a_holding_is_not_lost_when_an_entrant_dilutes_it(desk, closed):
    index(desk, WHOLE_SHARES | {"formula": "shares"}, {"A": 1, "B": 50}, A=[500] * 2, B=[10] * 2, C=[1] * 2)
    committee(desk)
    approve(desk, "add", id="C", weight="0.6", effective=TUESDAY)

    with pytest.raises(Stopped, match=r"holding of A rounds to zero shares .* take 200 points"):
        closed(TUESDAY)


def test_where_the_divisor_absorbs_a_lost_holding_the_audit_names_it(desk, closed):
    index(desk, WHOLE_SHARES, {"A": 14, "B": 93}, A=[5, 150, 150], B=[10] * 3, C=[500] * 3)
    action(desk, "split", "A", TUESDAY, ratio="1:30")
    weights(desk, TUESDAY, B=0.8, C=0.2)

    assert closed(WEDNESDAY) == [1000] * 3
    assert shares(desk, WEDNESDAY) == {"B": 74}
    assert "rounds to zero shares" in str(desk.audit("IDX", TUESDAY))
    assert "rounded to zero shares: C" in str(desk.audit("IDX", WEDNESDAY))
