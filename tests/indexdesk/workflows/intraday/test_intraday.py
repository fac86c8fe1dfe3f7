from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from indexdesk import BadInput
from ledger.events.intraday import INTRADAY_TOPICS
from ledger.rulebook.intraday import Hours
from ledger.store.archive import StoredArchive
from tests import story
from tests.story import MONDAY, TUESDAY, WEDNESDAY

HOURS = {"opens": "09:00", "closes": "17:00", "timezone": "UTC"}


def opened(desk, b_currency="USD", **rules):
    """5 A at 100 and 10 B at 50 in each 1000 points, published through Tuesday."""
    story.securities(desk, "A")
    story.securities(desk, "B", currency=b_currency)
    story.define(desk, **{"intraday": HOURS} | rules)
    story.prices(desk, A=[100, 100], B=[50, 50])
    story.weights(desk, A=0.5, B=0.5)
    desk.close("IDX")


def ticks(desk, time, day=WEDNESDAY, **prices):
    return desk.ticks([{"time": f"{day}T{time}Z", "id": id_, "price": price} for id_, price in prices.items()])


def levels(desk, index="IDX", **options):
    """Each level must also be the one that its audit works out again from the ledger alone."""
    rows = desk.intraday(index, **options)
    for row in rows:
        assert desk.intraday_audit(index, row.time, variant=row.variant).recomputed == row.level
    return [(f"{row.time:%H:%M:%S}", str(row.level)) for row in rows]


def test_each_interval_records_one_round_of_the_latest_prices(desk, cli, tmp_path):
    opened(desk)
    before, file = desk.position, tmp_path / "ticks.csv"
    file.write_text(
        "time,id,price\n"
        "2024-01-10T08:59:59Z,B,1\n"
        "2024-01-10T09:00:14Z,A,102\n"
        "2024-01-10T09:00:02Z,A,101\n"
        "2024-01-10T10:00:15.001+01:00,B,51\n"
        "2024-01-10T17:00:00Z,A,90\n"
        "2024-01-10T17:00:01Z,A,1\n"
    )
    assert "2 tick(s) lie outside" in cli("intraday", "ticks", file).err
    assert levels(desk) == [("09:00:15", "1010.00"), ("09:00:30", "1020.00"), ("17:00:00", "960.00")]

    assert "3 interval(s) were skipped" in cli("intraday", "ticks", file).err
    assert desk.position == before + 3
    assert cli("intraday", "levels", "IDX", "--as-of", before + 1, "--format", "csv").rows()[-1]["level"] == "1010.00"
    assert "That equals the level" in cli("intraday", "audit", "IDX", "2024-01-10T09:00:20Z").out
    a, b = desk.intraday_audit("IDX", "2024-01-10T09:00:20Z").members
    assert (a.traded_at, a.source, a.commit) == (datetime(2024, 1, 10, 9, 0, 14, tzinfo=UTC), "ticks.csv", before + 1)
    assert (b.price, b.note, b.commit) == (50, "no trade yet: from the close of 2024-01-09", 4)


def test_a_new_process_takes_up_the_prices_of_the_last_round_but_not_yesterdays(desk):
    opened(desk)
    ticks(desk, "10:00:00", A=110)
    ticks(desk, "11:00:00", B=60)
    assert levels(desk) == [("10:00:00", "1050.00"), ("11:00:00", "1150.00")]

    story.prices(desk, WEDNESDAY, A=[100], B=[50])
    desk.close("IDX")
    ticks(desk, "10:00:00", story.THURSDAY, B=51)
    assert levels(desk) == [("10:00:00", "1010.00")]


def test_the_open_takes_in_the_days_split_and_dividend(desk):
    opened(desk, variants=["PR", "GTR"])
    story.action(desk, "split", "A", WEDNESDAY, ratio="2:1")
    story.action(desk, "dividend", "B", WEDNESDAY, amount=2)
    ticks(desk, "10:00:00", A=51)
    # 10 A at 51 and 10 B at 48, and for GTR over a divisor of 0.98.
    assert [level for _, level in levels(desk)] == ["990.00", "1010.20"]


def test_rates_tick_too_and_pence_stay_pence(desk):
    desk.import_("fx", [{"date": MONDAY, "base": "GBP", "quote": "USD", "rate": 1.25}])
    opened(desk, "GBp")
    ticks(desk, "10:00:00", B=55)
    ticks(desk, "11:00:00", **{"USD/GBP": 0.5})
    # 800 B: at 55p and 1.25, then at 2 dollars to the pound.
    assert [level for _, level in levels(desk)] == ["1050.00", "1380.00"]


def test_the_closing_prices_give_the_closing_levels_of_every_overlay(desk):
    story.securities(desk, "A", "B")
    overlays = {
        "TR": {"method": "volatility-control", "on": "GTR", "cap": 7, "window": 3, "lag": 1},
        "ER": {"method": "excess-return", "on": "TR", "deduction": 0.75},
    }
    money = {"rate": "USD3M", "resets": ["01-02"]}
    story.define(
        desk, intraday=HOURS, variants=["GTR", "TR", "ER"], overlays=overlays, money_market=money, rounding={"level": 8}
    )
    desk.import_("rates", [{"date": story.weekday(n), "id": "USD3M", "rate": 5} for n in range(-5, 9)])
    story.prices(desk, A=[100, 103, 99, 104, 101, 106, 102, 108], B=[50] * 8)
    story.weights(desk, A=0.5, B=0.5)
    desk.close("IDX", through=story.weekday(6))

    ticks(desk, "17:00:00", day := story.weekday(7), A=108)
    indicative = [level for _, level in levels(desk)]
    desk.close("IDX")
    assert indicative == story.levels(desk, from_=day)
    assert len(set(indicative)) == 3


def test_an_index_of_indices_follows_its_members_in_the_same_round(desk):
    opened(desk)
    story.define(desk, "ABOVE", intraday=HOURS | {"every_seconds": 60}, base_level=100)
    story.weights(desk, index="ABOVE", IDX=1)
    desk.close("ABOVE")
    ticks(desk, "10:00:01", A=110)
    ticks(desk, "10:01:50", A=120)
    assert levels(desk, "ABOVE") == [("10:01:00", "105.00"), ("10:02:00", "110.00")]


@pytest.mark.parametrize(
    ("method", "expected"),
    [("carry", [("1010.00", "indicative")]), ("indicative", [("1060.00", "disrupted indicative")]), ("suspend", [])],
)
def test_a_disrupted_member_is_treated_as_at_the_close(desk, method, expected):
    opened(desk, disruption={"method": method})
    desk.disruption.declare(security="A", since=WEDNESDAY, reason="Halted")
    ticks(desk, "10:00:00", A=110, B=51)
    assert [(str(row.level), row.status) for row in desk.intraday("IDX")] == expected
    assert len(levels(desk)) == len(expected)


def test_a_frozen_member_ignores_its_ticks(desk):
    opened(desk, actions={"leavers": "freeze"})
    story.action(desk, "delisting", "A", WEDNESDAY, price=80)
    ticks(desk, "10:00:00", A=1, B=51)
    assert levels(desk) == [("10:00:00", "910.00")]


@pytest.mark.parametrize(
    ("day", "why"),
    [
        (TUESDAY, "IDX has published its close of 2024-01-09."),
        (story.THURSDAY, "IDX has not published the day before 2024-01-11. Run `indexdesk close IDX`."),
        (date(2024, 1, 13), "2024-01-13 is not a calculation day of IDX."),
    ],
)
def test_an_index_that_is_not_open_says_why(desk, day, why):
    opened(desk)
    outcome = ticks(desk, "10:00:00", day, A=110)
    assert (outcome.rounds, outcome.notes) == (0, (why,))


def test_a_round_is_never_a_close_nor_a_correction_and_no_replay_reads_it(desk, monkeypatch):
    opened(desk)
    ticks(desk, "17:00:00", A=110, B=60)
    assert (desk.close("IDX")[0].days, len(desk.prices("A"))) == (0, 2)

    asked, entries = set(), StoredArchive.catalog
    monkeypatch.setattr(
        StoredArchive, "catalog", lambda self, topic, *more: asked.add(topic) or entries(self, topic, *more)
    )
    story.prices(desk, WEDNESDAY, A=[102], B=[50])
    desk.close("IDX")
    assert (story.levels(desk, fresh=True)[-1], desk.impact("IDX")) == ("1010.00", [])
    assert "prices" in asked
    assert asked.isdisjoint(INTRADAY_TOPICS)
    assert desk.verify().ok
    assert levels(desk) == [("17:00:00", "1150.00")]


def test_a_later_restatement_leaves_the_audit_of_a_round_as_it_was(desk):
    opened(desk)
    ticks(desk, "10:00:00", A=110)
    story.prices(desk, TUESDAY, correct=True, B=[40])
    desk.recalculate("IDX", reason="A typo")
    audit = desk.intraday_audit("IDX", "2024-01-10T10:00:00Z")
    assert (audit.recomputed, audit.matches) == (Decimal("1050.00"), True)
    assert [(each.value, each.use) for each in audit.inputs if each.id == "B"] == [("50", "used"), ("40", "came later")]


def test_bad_ticks_are_all_named_and_none_is_recorded(desk, cli, tmp_path):
    opened(desk)
    before, file, at = desk.position, tmp_path / "ticks.csv", "2024-01-10T10:00:00Z"
    lines = [
        f"{at},A,101",
        "2024-01-10T10:00:00,A,1",
        f"{at},Z,1",
        f"{at},A,0",
        f"{at},A,nan",
        f"{at},GBX/USD,1",
        f"{at},IDX,1",
    ]
    file.write_text("\n".join(["time,id,price", *lines, "2199-01-01T00:00:00Z,A,1"]))
    told = cli("intraday", "ticks", file, expect=2).err.splitlines()[1:]
    causes = ["its offset", "unknown id Z", "above zero", "above zero", "whole currencies", "an index", "the future"]
    assert [
        (f"line {n}:" in line, cause in line) for n, (line, cause) in enumerate(zip(told, causes, strict=True), 3)
    ] == [(True, True)] * 7
    assert desk.position == before


@pytest.mark.parametrize(
    ("change", "cause"), [({"timezone": "Mars"}, "not a time zone"), ({"closes": "08:00"}, "later than opens")]
)
def test_impossible_hours_are_refused(desk, change, cause):
    with pytest.raises(BadInput, match=cause):
        story.define(desk, intraday=HOURS | change)


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        ("2024-01-10T08:00:01Z", "08:00:15"),
        ("2024-07-10T07:00:01Z", "07:00:15"),
        ("2024-01-10T07:00:01Z", None),
        ("2024-01-10T21:50:01Z", "21:50:10"),
    ],
)
def test_hours_follow_the_clocks_of_their_zone(moment, expected):
    found = Hours(opens="09:00", closes="22:50:10", timezone="Europe/Berlin").next_round(datetime.fromisoformat(moment))
    assert (found and f"{found:%H:%M:%S}") == expected


def test_a_member_without_a_trade_stands_at_its_close_of_the_indexs_holiday(desk):
    opened(desk, calendar={"closed": ["01-10"]})
    story.prices(desk, WEDNESDAY, A=[110])

    ticks(desk, "16:59:01", story.THURSDAY, B=50)
    [(_, last)] = levels(desk)
    story.prices(desk, story.THURSDAY, B=[50])
    desk.close("IDX", through=story.THURSDAY)

    assert last == story.levels(desk)[-1] == "1050.00"


def test_an_insolvent_member_that_is_halted_counts_at_zero_as_it_will_at_the_close(desk):
    opened(desk, actions={"leavers": "freeze"})
    story.action(desk, "insolvency", "A", WEDNESDAY)
    desk.disruption.declare(security="A", since=WEDNESDAY, reason="Halted")

    ticks(desk, "16:59:01", A=3, B=50)

    assert levels(desk) == [("16:59:15", "500.00")]
