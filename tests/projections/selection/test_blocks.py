"""Universes, screens, picks, weights and limits, each in an index of its own."""

import csv
from datetime import date

import pytest
from numpy import nan
from pytest import approx  # noqa: PT013

from ledger.errors import BadInput
from tests.selecting import (
    EXAMPLES,
    by_rules,
    chosen,
    listing,
    quote,
    report,
    scores,
    share_counts,
    stop,
    universe,
    verdicts,
    weekdays,
)
from tests.story import FRIDAY, MONDAY, action, prices, weekday


@pytest.fixture
def five(desk):
    """Worth 500, 200, 150, 100 and 50. A and B are in one sector."""
    listing(desk, "ABCDE", sector=dict(zip("ABCDE", ["Tech", "Tech", "Food", "Oil", "Oil"], strict=True)))
    quote(desk, weekdays(12), dict(zip("ABCDE", [50, 40, 30, 20, 10], strict=True)))
    share_counts(
        desk, {"A": 10, "B": 5, "C": 5, "D": 5, "E": 5}, free_float={"A": 0.2, "B": 1, "C": 1, "D": 0.5, "E": 0}
    )
    return desk


def first(desk, **composition):
    desk.close(by_rules(desk, **composition), through=MONDAY)
    return desk.selection("IDX")


BY_SIZE = {"method": "proportional", "by": "market_cap"}


def test_the_top_three_example_matches_every_published_level(cli, desk, shared):
    case = shared / "cases/top-three"
    listing(desk, [f"Stock_{letter}" for letter in "ABCDEFGHIJ"])
    cli("import", "prices", case / "prices.csv")
    cli("define", EXAMPLES / "top-three.toml")

    cli("close", "--all")

    with (case / "published-levels.csv").open(encoding="utf-8-sig") as file:
        published = {row["Date"]: float(row["index_level"]) for row in csv.DictReader(file)}
    assert len(published) == 262
    assert {f"{row.date:%d/%m/%Y}": float(row.level) for row in desk.levels("TOP-THREE")} == published
    cli("verify", "--selections")


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, [20, 20, 20, 20, 20]),
        ({"weights": BY_SIZE}, [50, 20, 15, 10, 5]),
        # 100, 200, 150, 50 and nothing float.
        ({"weights": {"method": "proportional", "by": "free_float_cap"}}, [20, 40, 30, 10, 0]),
        # Capping A lifts B to 30%, which is capped in turn. The last three share 50% as 3 : 2 : 1.
        ({"weights": BY_SIZE, "limits": {"cap": {"method": "bounds", "cap": 25}}}, [25, 25, 25, 50 / 3, 25 / 3]),
        # Tech falls from 70% to 40%, as 5 : 2. The others double.
        (
            {"weights": BY_SIZE, "limits": {"cap": {"method": "bounds", "sector_cap": 40}}},
            [200 / 7, 80 / 7, 30, 20, 10],
        ),
        # A's cap leaves 15% of Tech's 40% to B. C stops at its own cap, and Oil takes the last 35%.
        (
            {"weights": BY_SIZE, "limits": {"cap": {"method": "bounds", "cap": 25, "sector_cap": 40}}},
            [25, 15, 25, 70 / 3, 35 / 3],
        ),
        # Raising E takes D below the floor too. The first three share 80% as 10 : 4 : 3.
        (
            {"weights": BY_SIZE, "limits": {"floor": {"method": "bounds", "floor": 10}}},
            [800 / 17, 320 / 17, 240 / 17, 10, 10],
        ),
        ({"weights": BY_SIZE, "limits": {"cut": {"method": "heaviest", "count": 2}}}, [500 / 7, 200 / 7, 0, 0, 0]),
        (
            {"weights": BY_SIZE, "limits": {"cut": {"method": "heaviest", "count": 5, "at_least": 15}}},
            [1000 / 17, 400 / 17, 300 / 17, 0, 0],
        ),
        (
            {"weights": BY_SIZE, "limits": {"cut": {"method": "heaviest", "count": 5, "above": 15}}},
            [500 / 7, 200 / 7, 0, 0, 0],
        ),
        (
            {
                "pick": {"method": "top", "by": "price", "count": 2, "order": "lowest"},
                "weights": {"method": "by-rank", "weights": [70, 30]},
            },
            [0, 0, 0, 30, 70],
        ),
        ({"screens": {"mid": {"method": "threshold", "of": "price", "min": 20, "max": 30}}}, [0, 0, 50, 50, 0]),
        ({"screens": {"big": {"method": "largest", "by": "free_float_cap", "count": 2}}}, [0, 50, 50, 0, 0]),
        (
            {"screens": {"oil": {"method": "attributes", "keep": {"sector": ["OIL"]}, "drop": {"id": ["D"]}}}},
            [0, 0, 0, 0, 100],
        ),
        ({"universe": {"method": "securities", "ids": ["B", "E"]}}, [0, 50, 0, 0, 50]),
    ],
)
def test_weights(five, rules, expected):
    selection = first(five, **rules)

    assert [100 * chosen(selection).get(id_, 0) for id_ in "ABCDE"] == approx(expected)
    assert {row.id: float(row.weight) for row in five.holdings("IDX", MONDAY)} == approx(chosen(selection))
    assert "screens" not in {each.rule for each in selection.candidates if not each.selected}


def test_what_no_name_can_take_goes_to_the_remainder_which_is_no_candidate(five):
    selection = first(
        five,
        limits={"cap": {"method": "bounds", "cap": 20, "remainder": "E"}, "then": {"method": "heaviest", "count": 5}},
    )

    assert chosen(selection) == approx(dict.fromkeys("ABCDE", 0.2))
    assert five.why("IDX", "A").workings == (
        "Weight: 25.0000% before the cap, and 20.0000% after, with a cap of 20.0000%",
    )


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"limits": {"cap": {"method": "bounds", "cap": 15}}}, "the 5 names can take only 75.00%: A, B, C, D, E"),
        ({"limits": {"floor": {"method": "bounds", "floor": 25}}}, "5 names cannot each have 25.00%"),
        (
            {
                "screens": {"dear": {"method": "threshold", "of": "price", "min": 35}},
                "pick": {"method": "top", "by": "price", "count": 3},
            },
            "Only 2 names are eligible, and the index needs 3: A, B. The rule dear dropped C, D, E.",
        ),
        (
            {"screens": {"dear": {"method": "threshold", "of": "price", "min": 99}}},
            "No name is eligible. The rule dear dropped A, B, C, D, E.",
        ),
        (
            {"screens": {"x": {"method": "attributes", "drop": {"industry": ["Banks"]}}}},
            "A, B, C, D, E lack its industry",
        ),
        ({"universe": {"method": "imported", "name": "PARENT"}}, "no list of PARENT on or before 2024-01-08"),
        ({"universe": {"method": "securities", "ids": ["A", "Z"]}}, "names Z, of which nothing is on record"),
        (
            {
                "scores": {"adv": {"method": "traded-value", "calendar_days": 1}},
                "weights": {"method": "proportional", "by": "adv"},
            },
            "A, B, C, D, E lack a volume for each close since 2024-01-05",
        ),
        (
            {
                "scores": {"esg": {"method": "figure", "name": "esg"}, "z": {"method": "z-score", "of": "esg"}},
                "pick": {"method": "top", "by": "z", "count": 1},
            },
            "A, B, C, D, E lack an annual report (`indexdesk import fundamentals`)",
        ),
    ],
)
def test_close_stops_and_records_nothing(five, cli, rules, message):
    by_rules(five, **rules)
    position = five.position

    assert message in " ".join(cli("close", "IDX", expect=3).err.split())
    assert five.position == position


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"scores": {"price": {"method": "return", "days": 5}}}, "built in"),
        ({"scores": {"a": {"method": "mean", "of": ["b"]}, "b": {"method": "z-score", "of": "a"}}}, "circle"),
        ({"scores": {"a": {"method": "momentum", "months": 1}}}, "fewer than months"),
        ({"scores": {"a": {"method": "traded-value"}}}, "give months or calendar_days"),
        ({"screens": {"a": {"method": "threshold", "of": "price"}}}, "give min, max or both"),
        ({"screens": {"a": {"method": "attributes"}}}, "give keep, drop or both"),
        ({"screens": {"a": {"method": "largest", "by": "price"}}}, "either count or regions"),
        ({"weights": {"method": "by-rank", "weights": [60, 30]}}, "sum to 90"),
        ({"weights": {"method": "by-rank", "weights": [60, 40]}}, "need a pick of that count"),
        ({"weights": {"method": "minimum-variance", "days": 9, "exposures": {"price": {}}}}, "give at_least"),
    ],
)
def test_a_rulebook_that_makes_no_sense_is_refused(desk, rules, message):
    with pytest.raises(BadInput, match=message):
        by_rules(desk, **rules)


def test_any_imported_figure_can_screen_and_a_missing_one_drops_only_if_the_rulebook_says_so(five):
    five.import_(
        "fundamentals", [report(id_, 2022, esg=esg) for id_, esg in zip("ABCD", [10, 60, 70, 20], strict=True)]
    )
    green, esg = {"method": "threshold", "of": "esg", "min": 50}, {"esg": {"method": "figure", "name": "esg"}}

    assert "E lacks an annual report" in stop(five, by_rules(five, "STRICT", scores=esg, screens={"green": green}))
    selection = first(five, scores=esg, screens={"green": green | {"missing": "drop"}})
    assert chosen(selection) == {"B": 0.5, "C": 0.5}
    assert verdicts(selection)["A"] == ("green", "its esg of 10 is below 50")


def test_a_figure_counts_from_the_day_that_it_was_known(five):
    restated = report("A", 2022, esg=2, known=MONDAY)
    five.import_("fundamentals", [report("A", 2022, esg=1), restated, report("A", 2023, esg=3, known=weekday(1))])

    selection = first(
        five,
        universe={"method": "securities", "ids": ["A"]},
        scores={"esg": {"method": "figure", "name": "esg"}},
        weights={"method": "proportional", "by": "esg"},
    )

    assert scores(selection, "esg") == {"A": 2}


def test_the_universe_is_the_latest_list_by_the_selection_day(five):
    universe(five, "PARENT", "AB", date(2022, 6, 1))
    universe(five, "PARENT", {"B": 30, "C": 10}, date(2023, 6, 1))
    universe(five, "PARENT", "DE", weekday(1))

    selection = first(
        five,
        universe={"method": "imported", "name": "PARENT"},
        weights={"method": "proportional", "by": "universe_weight"},
    )

    assert chosen(selection) == {"B": 0.75, "C": 0.25}


def test_a_market_cap_follows_splits_since_the_count_and_is_in_the_currency_of_the_index(desk):
    listing(desk, "AB", currency={"A": "USD", "B": "GBp"})
    quote(desk, weekdays(3), {"A": [60, 20, 20], "B": 400})
    action(desk, "split", "A", weekday(-1), ratio="3:1")
    desk.import_("fx", [{"date": weekday(-2), "base": "GBP", "quote": "USD", "rate": 1.25}])
    share_counts(desk, {"A": 10, "B": 80})

    assert scores(first(desk, weights=BY_SIZE), "market_cap") == approx({"A": 30 * 20, "B": 80 * 4 * 1.25})


def test_a_listed_name_without_recent_closes_stops_the_selection_unless_it_has_left_the_market(five):
    listing(five, "F")
    quote(five, weekdays(2, weekday(-11)), {"F": 5})
    universe(five, "PARENT", "AF")
    by_rules(five, universe={"method": "imported", "name": "PARENT"})
    assert "F lacks a close in the 10 days to 2024-01-08" in stop(five)

    action(five, "delisting", "F", weekday(-10))
    five.close("IDX")

    assert five.why("IDX", "F").reason == "it left the market by its delisting on 2023-12-25"


def test_a_name_that_is_picked_and_then_cannot_be_weighted_has_that_reason(five):
    listing(five, ["NEW"])
    quote(five, [MONDAY], {"NEW": 99})

    selection = first(
        five,
        scores={"near": {"method": "proximity", "days": 5}},
        pick={"method": "top", "by": "price", "count": 2},
        weights={"method": "proportional", "by": "near"},
    )

    assert chosen(selection) == {"A": 1}
    assert verdicts(selection)["NEW"] == (
        "weights",
        "it is number 1 of 6 by price, and it lacks a history that reaches back to 2024-01-01",
    )


def test_a_selection_waits_for_an_exchange_whose_closes_are_late_but_not_for_one_on_holiday(desk):
    listing(desk, "ABC", exchange={"A": "EAST", "B": "EAST", "C": "WEST"})
    quote(desk, weekdays(2), {"A": 10, "B": 20, "C": [30, nan]})
    by_rules(desk)
    assert "The closes of C have not arrived" in stop(desk, through=MONDAY)

    desk.import_("holidays", [{"calendar": "WEST", "date": MONDAY}])
    desk.close("IDX", through=MONDAY)

    assert desk.selection("IDX").notes == ("The last closes were carried for C.",)


def test_the_members_of_a_selection_are_those_after_a_rebalance_at_the_same_close(desk):
    listing(desk, "AB")
    prices(desk, A=[20] + [10] * 14, B=[10] + [20] * 14)
    a_week_ahead = {
        "rebalance": {"method": "every", "days": 7, "anchor": FRIDAY},
        "selection": {"method": "offset", "days": -5},
    }
    by_rules(desk, schedule=a_week_ahead, unchanged="keep", pick={"method": "top", "by": "price", "count": 1})

    desk.close("IDX")

    # B is chosen on the 12th and enters at the close of the 19th, so the selection of the 19th changes nothing.
    assert [(row.selection_date.day, row.rebalances) for row in desk.selections("IDX")] == [
        (8, True),
        (12, True),
        (19, False),
        (26, False),
    ]
    assert desk.verify(selections=True).ok


@pytest.mark.parametrize(("fixing", "weight"), [("rebalance", 1 / 2), ("selection", 3 / 4)])
def test_the_day_whose_prices_fix_the_shares(desk, fixing, weight):
    listing(desk, "AB")
    prices(desk, A=[10, 10, 10, 30, 30, 30], B=[10] * 6)

    desk.close(by_rules(desk, fixing=fixing))

    assert float(desk.holdings("IDX", weekday(5))[0].weight) == approx(weight)
