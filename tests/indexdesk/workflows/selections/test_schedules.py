"""Several schedules, of which some only reweight. January 2024 begins on a Monday."""

import random
from datetime import date, timedelta

import pytest

from ledger.errors import BadInput
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.known import Facts
from projections.facts.schedule import reviews
from tests.governance import approve, committee
from tests.selecting import by_rules, chosen, listing, quote, share_counts, verdicts, weekdays
from tests.story import MONDAY, define

TOP_TWO = {"pick": {"method": "top", "by": "price", "count": 2}, "weights": {"method": "proportional", "by": "price"}}


def jan(day):
    return date(2024, 1, day)


def on(day, *months, **more):
    return {"method": "day", "day": day} | ({"months": list(months)} if months else {}) | more


def cycle(selection, rebalance, **more):
    return {"selection": on(selection), "rebalance": on(rebalance)} | more


def with_weights(main, selection, rebalance, **more):
    return main | {"also": {"light": cycle(selection, rebalance, review="weights", **more)}}


@pytest.fixture
def market(desk):
    """A and B are the largest at the start, and A and C from the 9th. A doubles on the 16th."""
    days = weekdays(20, jan(31))
    listing(desk, "ABC")
    share_counts(desk, dict.fromkeys("ABC", 100))
    closes = {"A": [60 if day < jan(16) else 120 for day in days], "B": 20}
    quote(desk, days, closes | {"C": [10 if day < jan(9) else 40 for day in days]})
    return desk


def held(desk, day):
    return pytest.approx({each.id: float(each.weight) for each in desk.holdings("IDX", jan(day))}, abs=1e-6)


def run(desk, schedule, through=31, **composition):
    by_rules(desk, schedule=schedule, **TOP_TWO | composition)
    desk.close("IDX", through=jan(through))


def test_independent_anchors_and_days_of_the_month(desk):
    third_friday = {"method": "weekday", "nth": 3, "weekday": "friday"}
    quarterly = {
        "selection": on(31, 2, 5, 8, 11, roll="preceding"),
        "rebalance": third_friday | {"months": [3, 6, 9, 12]},
    }
    yearly = {"selection": on(15, 11), "rebalance": third_friday | {"months": [12]}}
    define(desk, schedule=yearly | {"also": {"quarterly": quarterly | {"review": "weights"}}})
    rows = desk.schedule("IDX", from_=MONDAY, to=date(2024, 12, 31))
    assert [(str(each.selection_date), str(each.rebalance_date)) for each in rows] == [
        ("2024-02-29", "2024-03-15"),
        ("2024-05-31", "2024-06-21"),
        ("2024-08-30", "2024-09-20"),
        ("2024-11-15", "2024-12-20"),
    ]


def test_a_review_of_weights_keeps_the_members(market):
    caps = {"cap": {"method": "cap", "cap": 80}}
    run(market, with_weights(cycle(24, 26), 17, 19), limits=caps, unchanged="keep")
    assert held(market, 18) == {"A": 6 / 7, "B": 1 / 7}
    assert held(market, 22) == {"A": 0.8, "B": 0.2}
    assert held(market, 29) == {"A": 0.75, "C": 0.25}
    assert verdicts(market.selection("IDX", jan(17)))["C"][0] == "members"
    assert market.verify(selections=True).ok


@pytest.mark.parametrize(("selection", "days"), [(10, 1), (11, 1), (12, 1), (15, 3)])
def test_it_keeps_the_members_of_a_rebalance_that_is_under_way(market, selection, days):
    by_rules(
        market, schedule=with_weights(cycle(10, 12 + 3 * (days > 1)), selection, 22), rebalance_days=days, **TOP_TWO
    )
    for day in weekdays(15, jan(26)):
        market.close("IDX", through=day)
    assert chosen(market.selection("IDX")) == {"A": 0.6, "C": 0.4}
    assert held(market, 26) == {"A": 0.6, "C": 0.4}
    assert market.verify(selections=True).ok


def test_it_is_dropped_if_it_would_undo_a_newer_choice_of_members(market):
    run(market, with_weights(cycle(11, 12), 9, 19))
    assert [each.rebalance_date for each in market.selections("IDX")] == [MONDAY, jan(12)]


@pytest.mark.parametrize(("wins", "members"), [(False, "AC"), (True, "AB")])
def test_one_of_two_on_a_day_yields(market, wins, members):
    schedule = with_weights(cycle(10, 19), 17, 19, wins=wins)
    by_rules(market, schedule=schedule, **TOP_TWO)
    market.close("IDX", through=jan(9))
    assert "".join(chosen(market.preview("IDX"))) == members
    market.close("IDX", through=jan(22))
    assert "".join(chosen(market.selection("IDX"))) == members


def test_the_first_review_chooses_members_whatever_its_schedule(market):
    run(market, with_weights(cycle(24, 26), 5, 8), through=9)
    assert held(market, 9) == {"A": 0.75, "B": 0.25}
    assert market.verify(selections=True).ok


@pytest.mark.parametrize(
    ("fixing", "weight"),
    [(on(15), 0.75), (on(16), 0.6), ({"method": "offset", "days": -4}, 0.75), ({"method": "offset", "days": 4}, 0.6)],
)
def test_shares_are_fixed_on_a_day_of_their_own(market, fixing, weight):
    run(market, cycle(10, 19, fixing=fixing))
    assert held(market, 22) == {"A": weight, "C": 1 - weight}


@pytest.mark.parametrize(("limits", "weight"), [({}, 0.75), ({"cap": {"method": "cap", "cap": 70}}, 0.6)])
def test_a_later_fixing_follows_floating_values_unless_a_limit_could_be_passed(market, limits, weight):
    composition = {"method": "rules", "limits": limits} | TOP_TWO
    define(market, schedule=cycle(10, 19, fixing=on(17)), composition=composition, maintenance={"follow_shares": True})
    market.close("IDX", through=jan(22))
    assert held(market, 22) == {"A": weight, "C": 1 - weight}


def test_a_corrected_choice_of_members_reaches_the_review_of_weights_after_it(market):
    run(market, with_weights(cycle(10, 19), 17, 26), through=18)
    quote(market, [jan(10)], {"C": 15}, correct=True)
    assert ["B in; C out" in each for each in market.select_again("IDX", reason="A wrong close")] == [True, True]


def test_weights_that_are_imported_in_between_outdate_it(market):
    run(market, with_weights(cycle(29, 31), 10, 26), through=11)
    market.import_("weights", [{"date": jan(17), "index": "IDX", "id": id_, "weight": 50} for id_ in "BC"])
    assert "C in; A out" in market.select_again("IDX", reason="New members")[0]


def test_weights_that_people_gave_outlast_a_selection_that_has_moved(market):
    market.import_("holidays", [{"calendar": "HOME", "date": day} for day in (date(2023, 12, 25), jan(1), jan(18))])
    define(market, calendar="HOME", schedule=cycle(10, 18), composition={"method": "rules"} | TOP_TWO)
    market.close("IDX", through=jan(11))
    market.retract("holidays", [{"calendar": "HOME", "date": jan(18)}], reason="Sent in error")
    given = [{"date": jan(19), "index": "IDX", "id": id_, "weight": 50} for id_ in "BC"]
    market.import_("weights", given, correct=True, reason="As decided")
    assert "no longer has it" in str(market.select_again("IDX", reason="The schedule has moved"))
    market.close("IDX", through=jan(22))
    assert held(market, 22) == {"B": 0.5, "C": 0.5}


def test_a_settled_review_of_members_leaves_the_old_ones_to_reweight(market):
    run(market, with_weights(cycle(10, 19), 17, 26), through=9)
    committee(market)
    approve(market, "settle", on=jan(9), effective=jan(19))
    market.close("IDX", through=jan(29))
    assert held(market, 29) == {"A": 6 / 7, "B": 1 / 7}


def test_an_amendment_changes_the_kind_of_review(market):
    run(market, cycle(17, 19), through=9)
    committee(market)
    approve(market, "amend", on=jan(9), effective=jan(11), changes={"schedule": {"review": "weights"}})
    market.close("IDX", through=jan(22))
    assert held(market, 22) == {"A": 6 / 7, "B": 1 / 7}


def test_the_last_ranking_outlasts_a_review_of_weights(market):
    composition, schedule = {"method": "rules"} | TOP_TWO, with_weights(cycle(29, 31), 10, 12)
    define(market, schedule=schedule, composition=composition, maintenance={"replace_leavers": True})
    market.import_("actions", [{"ex_date": jan(18), "id": "B", "type": "delisting"}])
    market.close("IDX", through=jan(22))
    assert sorted(each.id for each in market.holdings("IDX", jan(22))) == ["A", "C"]


def test_a_fixing_before_the_selection_is_refused(desk):
    offset = {"method": "offset", "days": -2}
    with pytest.raises(BadInput, match="the fixing must lie from the selection to the rebalance"):
        define(desk, schedule={"rebalance": on(15), "selection": offset, "fixing": offset | {"days": -3}})


def test_reviews_are_the_same_however_narrowly_they_are_asked_for():
    draw, known = random.Random(1), Facts(Record())

    def anchor():
        months = {"months": draw.sample(range(1, 13), draw.choice([2, 4, 12]))}
        rules = [
            {"method": "day", "day": draw.choice([1, 2, 15, 31])} | months,
            {"method": "weekday", "nth": draw.choice([1, 3, -1]), "weekday": "friday"} | months,
            {"method": "business-day", "nth": draw.choice([1, -1])} | months,
            {"method": "every", "days": draw.choice([14, 45]), "anchor": jan(draw.randint(1, 20))},
        ]
        return draw.choice(rules) | {"roll": draw.choice(["following", "preceding"])}

    def some_cycle():
        selection = draw.choice([anchor(), anchor(), {"method": "offset", "days": -10}])
        return {"selection": selection, "rebalance": anchor(), "fixing": anchor()}

    for _ in range(12):
        schedule = some_cycle() | {"also": {"light": some_cycle() | {"review": "weights"}}}
        basics = {"id": "X", "name": "X", "currency": "USD", "calendar": "weekdays", "start": MONDAY, "base_level": 1}
        book = Rulebook.model_validate(basics | {"schedule": schedule})
        whole = reviews(known, book, MONDAY, date(2025, 12, 31))
        assert all(each.selection <= each.fixing <= each.rebalance for each in whole)
        assert len({each.rebalance for each in whole}) == len(whole)
        for review in (each for each in whole if each.selection.year == 2024 and each.selection >= MONDAY):
            day, after = review.selection, review.selection + timedelta(1)
            assert reviews(known, book, review.rebalance, review.rebalance) == [review]
            for asked in (day, after):
                assert reviews(known, book, asked, asked, selected=True) == [e for e in whole if e.selection == asked]


def test_a_child_reweights_by_its_parent_under_a_cap_on_an_imported_group(market, tmp_path):
    market.import_("attributes", [{"id": id_, "region": region} for id_, region in zip("ABC", "xyy", strict=True)])
    whole = {"method": "rules", "weights": {"method": "proportional", "by": "free_float_cap"}}
    define(market, "ALL", composition=whole, maintenance={"follow_shares": True})
    child = TOP_TWO | {
        "method": "rules",
        "universe": {"method": "index", "id": "ALL"},
        "scores": {"size": "universe_weight * 2"},
        "weights": {"method": "proportional", "by": "size"},
        "limits": {"regions": {"method": "cap", "cap": [80, 50], "per": "region"}},
    }
    rules = {"follow_shares": True, "follow_universe": "exits"}
    define(market, schedule=with_weights(cycle(29, 31), 17, 19, fixing=on(17)), composition=child, maintenance=rules)
    for id_ in ("ALL", "IDX"):
        market.close(id_, through=jan(22))
    assert held(market, 22) == {"A": 0.8, "B": 0.2}
    assert market.verify(selections=True).ok
    # A's count rises by half, and its capping factor stays.
    share_counts(market, {"A": 150}, jan(23))
    committee(market)
    approve(market, "amend", on=jan(22), effective=jan(24), changes={"name": "Another"})
    for id_ in ("ALL", "IDX"):
        market.close(id_, through=jan(24))
    assert held(market, 24) == {"A": 6 / 7, "B": 1 / 7}
    (tmp_path / "pack.zip").write_bytes(market.evidence("IDX", jan(22), jan(24)).content)
    assert market.verify_evidence(tmp_path / "pack.zip").ok
