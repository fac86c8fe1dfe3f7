"""The calculator itself, where the simulator once found it wrong. Each right value is worked by hand."""

import pytest

from tests.calculator import calculate
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, weekday

RULES = {"currency": "USD", "calendar": "weekdays", "start": MONDAY, "base_level": 1000}
BY_VALUE = {"method": "rules", "weights": {"method": "proportional", "by": "market_cap"}}


def levels(rules, facts, through, **closes):
    """Closes run from the Friday before the start."""
    securities = [{"id": id_, "currency": "USD", "country": "US"} for id_ in closes]
    prices = [
        {"date": weekday(nth), "id": id_, "close": close} for id_ in closes for nth, close in enumerate(closes[id_], -1)
    ]
    found = calculate(RULES | rules, facts | {"securities": securities, "prices": prices}, through)
    return [level and pytest.approx(float(level), abs=1e-9) for level, _ in found.values()]


def weights(more=(), **sizes):
    return [{"date": MONDAY, "id": id_, "weight": size, **dict(more)} for id_, size in sizes.items()]


def test_a_weight_at_its_limit_is_no_breach():
    limits = {"most": {"method": "cap", "cap": 42}}
    rules = {"composition": BY_VALUE | {"limits": limits}, "maintenance": {"recap": {"most": 44}}}
    for price in range(21, 40):
        closes = {"A": [price, price, 2 * price], "B": [7] * 3, "C": [13] * 3}
        assert levels(rules, {"weights": weights(A=44, B=33, C=23)}, TUESDAY, **closes) == [1000, 1440]


def test_an_index_that_is_based_at_the_open_has_the_counts_of_its_start():
    rules = {"base_at": "open", "actions": {"leavers": "freeze"}, "maintenance": {"follow_shares": True}}
    counts = [(weekday(-1), "A", 100), (weekday(-1), "B", 100), (MONDAY, "B", 300)]
    facts = {
        "weights": weights({"selected": MONDAY, "by_factors": True}, A=25, B=75),
        "shares": [{"date": day, "id": id_, "shares": count} for day, id_, count in counts],
        "actions": [{"ex_date": MONDAY, "id": "B", "type": "delisting"}],
    }

    assert levels(rules | {"composition": BY_VALUE}, facts, MONDAY, A=[10, 12], B=[10]) == [1050]


def test_a_name_that_a_review_took_and_the_parent_does_not_have_leaves():
    child = {"method": "rules", "universe": {"method": "index", "id": "P"}, "weights": {"method": "equal"}}
    facts = {
        "weights": weights({"selected": MONDAY}, A=50, B=50),
        "memberships": [{"index": "P", "date": MONDAY, "id": "A", "member": True}],
    }
    rules = {"composition": child, "maintenance": {"follow_universe": True}}

    assert levels(rules, facts, TUESDAY, A=[10, 10, 11], B=[10, 10, 20]) == [1000, 1100]


def test_a_committees_price_does_not_reach_into_the_next_disruption():
    halt = {"scope": "security", "target": "A"}
    facts = {
        "weights": weights(A=50, B=50),
        "disruptions": [halt | {"since": TUESDAY, "lifted": THURSDAY}, halt | {"since": THURSDAY}],
        "motions": [{"kind": "set-price", "id": "A", "price": 8, "effective": TUESDAY}],
    }
    rules = {"disruption": {"method": "suspend"}}

    assert levels(rules, facts, THURSDAY, A=[10, 10], B=[10] * 5) == [1000, 900, 900, None]


def test_a_company_that_was_spun_off_at_zero_takes_no_later_reference():
    facts = {
        "weights": weights(A=50, B=50),
        "actions": [{"ex_date": TUESDAY, "id": "A", "type": "spin_off", "ratio": "1:1", "other_id": "N"}],
        "reference-prices": [{"date": WEDNESDAY, "id": "N", "price": 2}],
    }
    rules = {"maintenance": {"reference_prices": True}}

    assert levels(rules, facts, WEDNESDAY, A=[10, 10, 8, 8], B=[10] * 4, N=[]) == [1000, 900, 900]


def test_an_entrant_of_the_same_open_counts_toward_the_minimum():
    lists = {MONDAY: "AB", TUESDAY: "AC"}
    facts = {
        "weights": weights(A=50, B=50),
        "universe": [{"date": day, "universe": "ALL", "id": id_} for day in lists for id_ in lists[day]],
        "actions": [{"ex_date": TUESDAY, "id": "B", "type": "delisting"}],
    }
    equal = {"method": "rules", "universe": {"method": "imported", "name": "ALL"}, "weights": {"method": "equal"}}
    rules = {"composition": equal, "actions": {"minimum_members": 2}, "maintenance": {"follow_universe": True}}

    assert levels(rules, facts, TUESDAY, A=[10] * 3, B=[10] * 2, C=[10, 10, 12]) == [1000, 1100]


def test_weights_that_are_fixed_on_their_own_day_are_postponed_as_weights():
    again = weights({"date": TUESDAY, "fixing_date": TUESDAY}, A=50, B=50)
    facts = {
        "weights": weights(A=50, B=50) + again,
        "disruptions": [{"scope": "security", "target": "B", "since": TUESDAY, "lifted": WEDNESDAY}],
    }
    rules = {"disruption": {"method": "suspend"}}

    assert levels(rules, facts, THURSDAY, A=[10, 10, 10, 30, 60], B=[10] * 5) == [1000, None, 2000, 3000]
