"""Changes between reviews. The index is worth 10,000 at the start, so a level is a tenth of the market value."""

from datetime import date

import pytest

from ledger.errors import BadInput
from tests.maintaining import FOLLOWING, REVIEW, assert_levels, benchmark, count, held, market, reference
from tests.selecting import share_counts, stop, universe
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    prices,
    securities,
    weekday,
    weights,
)

CAPPED = {"limits": {"cap": {"method": "bounds", "cap": 40}}, "fixing": "selection"}
TOP_TWO = {"pick": {"method": "top", "by": "market_cap", "count": 2}}


def flat(days, ids="BC"):
    return dict.fromkeys(ids, [10] * days)


def test_new_shares_and_a_new_float_count_from_the_open(desk):
    market(desk)
    benchmark(desk)
    count(desk, "A", TUESDAY, 1000)
    count(desk, "A", WEDNESDAY, 1000, free_float=0.25)
    count(desk, "A", THURSDAY, 2000)
    prices(desk, A=[10, 11, 12, 12], **flat(4))
    desk.close("IDX")

    assert [held(desk, day)["A"] for day in (MONDAY, TUESDAY, WEDNESDAY, THURSDAY)] == [500, 1000, 250, 500]
    wednesday = 1000 * 16_000 / 15_000 * 8000 / 7750
    assert_levels(desk, 1000, 1000 * 16_000 / 15_000, wednesday, wednesday)


def test_a_small_change_waits_until_it_has_grown_or_a_review_comes(desk):
    market(desk)
    benchmark(desk, maintenance=FOLLOWING | {"min_change": 5}, schedule=REVIEW, composition={"fixing": "selection"})
    count(desk, "A", TUESDAY, 515)
    count(desk, "A", WEDNESDAY, 525)
    count(desk, "B", TUESDAY, 303)
    prices(desk, **flat(6, "ABC"))
    desk.close("IDX")

    assert held(desk, TUESDAY) == {"A": 500, "B": 300, "C": 200}
    assert held(desk, FRIDAY) == {"A": 525, "B": 300, "C": 200}
    assert held(desk, weekday(5)) == {"A": 525, "B": 303, "C": 200}
    assert {each.id: float(each.waiting) for each in desk.audit("IDX", FRIDAY).sizes} == {"A": 0, "B": 1, "C": 0}


def test_a_count_is_stated_after_the_days_split(desk):
    market(desk)
    benchmark(desk)
    action(desk, "split", "A", TUESDAY, ratio="2:1")
    count(desk, "A", TUESDAY, 1100)
    prices(desk, A=[10, 6], **flat(2))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * (6600 + 5000) / (5500 + 5000))


def test_a_count_of_the_weekend_follows_mondays_split(desk):
    market(desk)
    benchmark(desk)
    count(desk, "A", date(2024, 1, 13), 600)
    action(desk, "split", "A", weekday(5), ratio="2:1")
    prices(desk, A=[10] * 5 + [5], **flat(6))
    desk.close("IDX")

    assert held(desk, weekday(5))["A"] == 1200


@pytest.mark.parametrize(("variant", "opening_price"), [("PR", 10), ("NTR", 9.3), ("GTR", 9)])
def test_a_dividend_falls_on_the_shares_of_its_day(desk, variant, opening_price):
    market(desk, outside={"N": 100})
    benchmark(desk, variants=["PR", "NTR", "GTR"])
    desk.import_("taxes", [{"from": date(2020, 1, 1), "country": "US", "rate": 30}])
    for id_ in "ACN":
        action(desk, "dividend", id_, TUESDAY, amount=1)
    count(desk, "A", TUESDAY, 1000)
    universe(desk, "ALL", "ABN", TUESDAY)
    prices(desk, A=[10, 9], B=[10, 10], C=[10, 9], N=[10, 9])
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * (1100 * 9 + 3000) / (1100 * opening_price + 3000), variant=variant)


def test_a_new_listing_enters_at_its_offer_price_and_another_leaves_at_its_last_close(desk):
    market(desk, outside={"N": 100})
    benchmark(desk)
    universe(desk, "ALL", "ABN", TUESDAY)
    reference(desk, "N", TUESDAY, 20)
    prices(desk, **flat(2, "AB"), C=[10, 1], N=[None, 30])
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * 11_000 / 10_000)
    assert float(desk.why("IDX", "N").weight) == pytest.approx(3000 / 11_000)
    assert "leaves with the universe" in desk.why("IDX", "C").reason
    assert desk.why("IDX", "C", MONDAY).selected
    assert [(each.id, each.commit is not None) for each in desk.audit("IDX", TUESDAY).events] == [
        ("C", True),
        ("N", True),
    ]


def test_without_an_offer_price_it_enters_at_its_first_close(desk):
    market(desk, outside={"N": 100})
    benchmark(desk)
    universe(desk, "ALL", "ABCN", TUESDAY)
    prices(desk, **flat(4, "ABC"), N=[None, 30, 33, 33])
    desk.close("IDX", through=TUESDAY)
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, *[1000 * 13_300 / 13_000] * 2)


def test_an_offer_price_is_carried_until_the_first_close(desk):
    market(desk, outside={"N": 100})
    benchmark(desk)
    universe(desk, "ALL", "ABCN", TUESDAY)
    reference(desk, "N", TUESDAY, 20)
    prices(desk, **flat(20, "ABC"), N=[None] * 19 + [26])
    for nth in (17, 18, 19):
        desk.close("IDX", through=weekday(nth))

    assert_levels(desk, *[1000] * 19, 1000 * 12_600 / 12_000)
    assert desk.audit("IDX", WEDNESDAY).members[-1].note == f"carried from the reference price of {TUESDAY}"


def test_an_entrant_is_never_sized_or_priced_by_a_guess(desk):
    market(desk)
    benchmark(desk)
    universe(desk, "ALL", "ABCN", TUESDAY)
    prices(desk, **flat(2, "ABC"))

    assert "N is to enter on 2024-01-09, and has no share count" in stop(desk)
    count(desk, "N", MONDAY, 100)
    assert "has no free float" in stop(desk)
    count(desk, "N", TUESDAY, 100, free_float=1)
    assert "N joins the universe on 2024-01-09, and has no price" in stop(desk)


def test_the_level_holds_at_a_reference_price_and_carries_it(desk):
    market(desk)
    benchmark(desk)
    action(desk, "split", "A", TUESDAY, ratio="3:1")
    reference(desk, "A", TUESDAY, 3.4)
    prices(desk, A=[10, None, 3.5], **flat(3))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, 1000 * (5250 + 5000) / (5100 + 5000))


def test_reference_prices_count_only_where_the_rulebook_says_so(desk):
    market(desk)
    benchmark(desk, maintenance={"follow_shares": True})
    reference(desk, "A", TUESDAY, 5)
    prices(desk, A=[10, 9], **flat(2))
    desk.close("IDX")

    assert_levels(desk, 1000, 950)


def test_a_move_on_a_holiday_of_the_index_is_not_lost_in_the_reference(desk):
    market(desk)
    benchmark(desk, calendar={"except": ["01-09"]})
    action(desk, "split", "A", WEDNESDAY, ratio="2:1")
    reference(desk, "A", WEDNESDAY, 6)
    prices(desk, A=[10, 12, 6], **flat(3))
    desk.close("IDX")

    assert_levels(desk, 1000, 1100)


def test_a_parents_reference_prices_its_spin_off(desk):
    market(desk)
    benchmark(desk)
    action(desk, "spin_off", "A", TUESDAY, ratio="1:2", other_id="N")
    reference(desk, "A", TUESDAY, 8)
    count(desk, "N", TUESDAY, 300)
    prices(desk, A=[10, 8, 8], N=[None, None, 5], **flat(3))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, 1000 * (9000 + 1500) / (9000 + 1200))


@pytest.mark.parametrize(
    ("rights_shares", "on_the_ex_date", "wednesday"),
    [("ex-date", 1000, 1000 * 14_000 / 13_000), ("when-listed", 500, 1000 * 9500 / 9000)],
)
def test_rights_bring_their_shares_at_once_or_when_they_are_listed(desk, rights_shares, on_the_ex_date, wednesday):
    market(desk)
    benchmark(desk, maintenance=FOLLOWING | {"rights_shares": rights_shares})
    action(desk, "rights", "A", TUESDAY, ratio="1:1", price=6)
    count(desk, "A", THURSDAY, 1000)
    prices(desk, A=[10, 8, 9, 9], **flat(4))
    desk.close("IDX")

    assert (held(desk, TUESDAY)["A"], held(desk, THURSDAY)["A"]) == (on_the_ex_date, 1000)
    assert_levels(desk, 1000, 1000, wednesday, wednesday)


def test_a_bonus_beside_rights_does_not_wait_for_their_listing(desk):
    market(desk)
    benchmark(desk, maintenance=FOLLOWING | {"rights_shares": "when-listed"})
    action(desk, "rights", "A", TUESDAY, ratio="1:2", price=4)
    action(desk, "stock_dividend", "A", TUESDAY, ratio="1:2")
    prices(desk, A=[10, 6], **flat(2))
    desk.close("IDX")

    assert held(desk, TUESDAY)["A"] == 750
    assert_levels(desk, 1000, 1000)


def test_a_review_keeps_the_shares_of_rights_that_no_count_has_yet(desk):
    market(desk)
    benchmark(desk, schedule=REVIEW, composition={"fixing": "selection"})
    action(desk, "rights", "A", TUESDAY, ratio="1:1", price=6)
    prices(desk, A=[10] + [8] * 5, **flat(6))
    desk.close("IDX")

    assert held(desk, weekday(5))["A"] == 1000


def test_a_capping_factor_lasts_and_an_entrant_has_none(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, composition=CAPPED)
    count(desk, "A", TUESDAY, 600)
    universe(desk, "ALL", "ABCN", TUESDAY)
    prices(desk, **flat(2, "ABCN"))
    desk.close("IDX")

    # B and C are 60% at 5,000, so A is 40% at two thirds of its shares.
    assert held(desk, TUESDAY) == {"A": 400, "B": 300, "C": 200, "N": 100}
    factors = {each.id: float(each.capping_factor) for each in desk.audit("IDX", TUESDAY).sizes}
    assert factors == {"A": pytest.approx(2 / 3), "B": 1, "C": 1, "N": 1}


@pytest.mark.parametrize("fixing", ["selection", "rebalance"])
def test_a_rebalance_undoes_no_change_since_its_selection(desk, fixing):
    market(desk, outside={"N": 100})
    benchmark(desk, schedule=REVIEW, composition={"fixing": fixing})
    universe(desk, "ALL", "ABN", THURSDAY)
    count(desk, "B", FRIDAY, 600)
    prices(desk, **flat(6, "ABCN"))
    for nth in range(6):
        desk.close("IDX", through=weekday(nth))

    after = held(desk, weekday(5))
    assert {id_: 500 * number / after["A"] for id_, number in after.items()} == pytest.approx(
        {"A": 500, "B": 600, "N": 100}
    )
    assert_levels(desk, *[1000] * 6)


def test_an_entrant_must_pass_the_screens(desk):
    market(desk, outside={"N": 100, "O": 5, "P": 100})
    desk.import_("securities", [{"id": "P", "currency": "USD", "country": "CA", "from": MONDAY}])
    screens = {
        "home": {"method": "attributes", "keep": {"country": ["US"]}},
        "size": {"method": "threshold", "of": "market_cap", "min": 100},
    }
    benchmark(desk, composition={"screens": screens})
    universe(desk, "ALL", "ABCNOP", TUESDAY)
    prices(desk, **flat(2, "ABCNOP"))
    desk.close("IDX")

    assert sorted(held(desk, TUESDAY)) == ["A", "B", "C", "N"]
    assert "fails the screen home: its country is CA" in desk.why("IDX", "P").reason


@pytest.mark.parametrize(("min_entry", "members"), [(None, "AB"), (34, "AB"), (33, "AN")])
def test_under_a_pick_only_a_large_entrant_comes_early_and_the_lightest_gives_way(desk, min_entry, members):
    market(desk, outside={"N": 400})
    benchmark(desk, maintenance=FOLLOWING | {"min_entry": min_entry}, schedule=REVIEW, composition=TOP_TWO)
    universe(desk, "ALL", "ABCN", TUESDAY)
    prices(desk, **flat(2, "ABCN"))
    desk.close("IDX")

    assert sorted(held(desk, TUESDAY)) == list(members)


@pytest.mark.parametrize(("weighting", "successor"), [({}, 200 / 500), ({"weights": {"method": "equal"}}, 1.2)])
def test_a_leaver_is_replaced_from_the_last_ranking(desk, weighting, successor):
    market(desk)
    maintenance = {"replace_leavers": True, "follow_shares": not weighting}
    benchmark(desk, maintenance=maintenance, composition=TOP_TWO | weighting)
    action(desk, "delisting", "B", WEDNESDAY)
    prices(desk, B=[10, 12], **flat(3, "AC"))
    desk.close("IDX")

    after = held(desk, WEDNESDAY)
    assert (sorted(after), after["C"] / after["A"]) == (["A", "C"], pytest.approx(successor))


def test_a_name_that_leaves_before_its_rebalance_is_replaced_in_the_new_composition(desk):
    market(desk, {"A": 500, "B": 300, "C": 200, "D": 100})
    maintenance = {"replace_leavers": True, "follow_shares": True}
    benchmark(desk, maintenance=maintenance, schedule=REVIEW, composition=TOP_TWO | {"fixing": "selection"})
    action(desk, "delisting", "B", THURSDAY)
    prices(desk, B=[10] * 3, D=[10, 10, 25, 25, 25, 25], **flat(6, "AC"))
    desk.close("IDX")

    assert held(desk, THURSDAY) == {"A": 500, "C": 200}
    assert held(desk, weekday(5)) == {"A": 500, "D": 100}


def test_a_company_leaves_a_place_only_with_its_last_line_and_the_next_comes_with_all_of_its(desk):
    market(desk, {"A1": 500, "A2": 100, "B": 400, "C1": 150, "C2": 100})
    lines = [{"id": id_, "company": id_[0]} for id_ in ("A1", "A2", "C1", "C2")]
    desk.import_("attributes", lines)
    pick = {"pick": TOP_TWO["pick"] | {"per": "company"}}
    benchmark(desk, maintenance={"replace_leavers": True, "follow_shares": True}, composition=pick)
    action(desk, "delisting", "A2", TUESDAY)
    action(desk, "delisting", "B", WEDNESDAY)
    prices(desk, **flat(3, ["A1", "A2", "B", "C1", "C2"]))
    desk.close("IDX")

    assert held(desk, TUESDAY) == {"A1": 500, "B": 400}
    assert held(desk, WEDNESDAY) == {"A1": 500, "C1": 150, "C2": 100}


def test_a_name_without_floating_shares_is_out_until_it_has_some(desk):
    market(desk)
    benchmark(desk)
    count(desk, "C", TUESDAY, 200, free_float=0)
    count(desk, "C", THURSDAY, 200, free_float=0.5)
    prices(desk, **flat(4, "ABC"))
    desk.close("IDX", through=WEDNESDAY)
    desk.close("IDX")

    assert [held(desk, day).get("C") for day in (TUESDAY, WEDNESDAY, THURSDAY)] == [None, None, 100]


def test_supplied_weights_follow_share_counts_too(desk):
    securities(desk, "A", "B")
    define(desk, maintenance={"follow_shares": True}, rounding={"level": 6})
    weights(desk, A=0.5, B=0.5)
    share_counts(desk, {"A": 100})
    count(desk, "A", TUESDAY, 300)
    count(desk, "B", TUESDAY, 7)
    prices(desk, A=[10, 12], B=[10, 10])
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * (0.75 * 1.2 + 0.25))


@pytest.mark.parametrize(
    ("treatment", "tuesday", "shares"), [("restate", 1000 * 16_000 / 15_000, 1000), ("leave", 1050, 500)]
)
def test_a_late_count_is_a_correction_and_counts_from_the_next_day_if_that_is_left(desk, treatment, tuesday, shares):
    market(desk)
    benchmark(desk, corrections={"event": {"treatment": treatment}})
    prices(desk, A=[10, 11, 11], **flat(3))
    desk.close("IDX", through=TUESDAY)
    count(desk, "A", TUESDAY, 1000)

    assert "A correction is open" in stop(desk)
    desk.recalculate("IDX", reason="The count came late")
    desk.close("IDX")
    assert (held(desk, TUESDAY)["A"], held(desk, WEDNESDAY)["A"]) == (shares, 1000)
    assert_levels(desk, 1000, tuesday, tuesday)
    assert desk.verify().ok


def test_a_late_list_that_is_left_counts_from_the_next_day(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, corrections={"event": {"treatment": "leave"}})
    prices(desk, N=[10, 20, 30], **flat(3, "ABC"))
    desk.close("IDX", through=TUESDAY)
    universe(desk, "ALL", "ABCN", TUESDAY)
    desk.recalculate("IDX", reason="The list came late")
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, 1000 * 13_000 / 12_000)
    assert desk.verify().ok


def test_a_corrected_count_of_the_review_reaches_the_shares_without_another_selection(desk):
    market(desk)
    benchmark(desk)
    prices(desk, A=[10, 11, 11], **flat(3))
    desk.close("IDX", through=TUESDAY)
    count(desk, "A", date(2020, 1, 1), 1000, correct=True, free_float=1)
    desk.recalculate("IDX", reason="The count was wrong")

    assert desk.close("IDX")[0].warnings == ()
    assert_levels(desk, 1000, *[1000 * 16_000 / 15_000] * 2)


def test_the_daily_files_have_the_next_days_changes(cli, desk, tmp_path):
    market(desk, outside={"N": 100})
    benchmark(desk)
    universe(desk, "ALL", "ABCN", TUESDAY)
    reference(desk, "N", TUESDAY, 20)
    prices(desk, **flat(1, "ABC"))
    desk.close("IDX")
    cli("export", "daily", "IDX", "-o", tmp_path)

    assert f"{TUESDAY},N,0,100,20,universe member," in (tmp_path / f"IDX_{MONDAY}_changes.csv").read_text()
    assert f"{TUESDAY},N,100,20," in (tmp_path / f"IDX_{MONDAY}_opening.csv").read_text()


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"formula": "shares"}, 'needs formula = "divisor"'),
        ({"composition": {"rebalance_days": 3}}, "spread over several days"),
        ({"composition": {"universe": {"method": "securities"}}}, "follow_universe needs a universe"),
        ({"composition": TOP_TWO}, "no name could ever enter"),
        ({"maintenance": {"replace_leavers": True}}, "needs the ranking of a pick"),
        ({"maintenance": {"recap": {"single": 10}}}, "recap names single, which is no limit"),
        ({"maintenance": FOLLOWING | {"min_change": 5}, "composition": {"unchanged": "keep"}}, "may never bring"),
        ({"maintenance": {"recap": {"cap": 50}}, "composition": CAPPED}, "could break one whose method"),
        ({"maintenance": {"min_change": 5}}, "min_change needs follow_shares"),
    ],
)
def test_a_rule_that_could_not_work_is_refused(desk, rules, cause):
    with pytest.raises(BadInput, match=cause):
        benchmark(desk, **rules)


def test_the_caps_are_applied_again_after_a_breach_and_the_new_factor_lasts(desk):
    market(desk)
    limits = {"single": {"method": "cap", "cap": 50}}
    benchmark(desk, maintenance=FOLLOWING | {"recap": {"single": 60}}, composition={"limits": limits})
    count(desk, "A", FRIDAY, 1000)
    prices(desk, A=[10, 15, 20, 22, 22], **flat(5))
    desk.close("IDX", through=WEDNESDAY)
    assert held(desk, WEDNESDAY, at="next-open") == {"A": 250, "B": 300, "C": 200}
    desk.close("IDX")

    # A weighs exactly 60% on Tuesday, and two thirds on Wednesday.
    assert [held(desk, day)["A"] for day in (WEDNESDAY, THURSDAY, FRIDAY)] == [500, 250, 500]
    assert_levels(desk, 1000, 1250, 1500, 1575, 1575)
    assert "the limit single stood at 66.6667%" in desk.audit("IDX", THURSDAY).adjustments[-1].note


def test_caps_that_can_no_longer_hold_stop_the_close(desk):
    market(desk)
    limits = {"single": {"method": "cap", "cap": 40}}
    benchmark(desk, maintenance=FOLLOWING | {"recap": {"single": 45}}, composition={"limits": limits})
    universe(desk, "ALL", "AB", TUESDAY)
    prices(desk, **flat(3, "ABC"))

    assert f"{WEDNESDAY}: At the last close, the limit single stood at" in stop(desk)
