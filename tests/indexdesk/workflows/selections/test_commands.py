"""Reading, previewing, checking and replacing selections."""

import json
import sys
from datetime import date

import pytest
from pytest import approx  # noqa: PT013

from indexdesk import Desk
from indexdesk.workflows.selections import selecting
from ledger.errors import BadInput
from tests.governance import approve, committee
from tests.selecting import (
    by_rules,
    chosen,
    listing,
    quote,
    report,
    scores,
    share_counts,
    stop,
    universe,
    walks,
    weekdays,
)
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
    shares,
    weekday,
    weights,
)

DEAREST = {"method": "top", "by": "price", "count": 1}


@pytest.fixture
def dearest(desk):
    """It holds the dearest stock: A from Monday, and B, chosen on Wednesday, from Friday's close."""
    listing(desk, "ABC")
    prices(desk, A=[30] * 7, B=[20, 20, 40, 40, 40, 44, 44], C=[10, 35, 35, 35, 35, 70, 70])
    by_rules(desk, pick=DEAREST)
    return desk


def misprint(desk):
    """C, which the index never held, was the dearest on Wednesday after all."""
    prices(desk, WEDNESDAY, correct=True, C=[41])


def test_selections_lists_them_and_shows_one(dearest, cli):
    cli("close", "IDX")

    rows = cli("selections", "IDX", "--format", "csv").rows()
    assert [(row["selection_date"], row["rebalance_date"], row["candidates"], row["members"]) for row in rows] == [
        ("2024-01-08", "2024-01-08", "3", "1"),
        ("2024-01-10", "2024-01-12", "3", "1"),
    ]
    assert "1 of 3 candidates are in. Out: 2 by pick." in cli("selections", "IDX", THURSDAY).out
    assert json.loads(cli("selections", "IDX", TUESDAY, "--format", "json").out)["candidates"][0]["id"] == "A"
    assert [row["id"] for row in cli("selections", "IDX", FRIDAY, "--format", "csv").rows()] == ["B", "A", "C"]
    assert "no selection by 2024-01-05" in cli("selections", "IDX", "2024-01-05", expect=2).err


def test_why_a_stock_is_in_or_out(dearest, cli):
    cli("close", "IDX")
    listing(dearest, "D")

    assert cli("why", "IDX", "A").out.splitlines() == [
        "A is out of IDX, by the selection of 2024-01-10.",
        "Rule pick: it is number 3 of 3 by price, and no place is left.",
        "  price: 30",
    ]
    assert cli("why", "IDX", "A", MONDAY).out.startswith("A is in IDX at 100.0000%")
    assert json.loads(cli("why", "IDX", "B", "--format", "json").out)["scores"] == {"price": 40}
    assert cli("why", "IDX", "B", "--format", "csv").rows()[0]["rule"] == "pick"
    assert "not among the candidates" in cli("why", "IDX", "D").out
    assert "no security Z" in cli("why", "IDX", "Z", expect=2).err


def test_a_preview_shows_the_next_selection_and_records_nothing(dearest, cli):
    assert chosen(dearest.preview("IDX")) == {"A": 1}
    dearest.close("IDX", through=TUESDAY)
    position = dearest.position

    assert cli("preview", "IDX").out.startswith("Preview: IDX on 2024-01-09, for the rebalance on 2024-01-12")
    assert chosen(dearest.preview("IDX")) == {"C": 1}
    assert chosen(dearest.preview("IDX", WEDNESDAY)) == {"B": 1}
    assert "have not arrived" in cli("preview", "IDX", weekday(7), expect=3).err
    assert "not a calculation day" in cli("preview", "IDX", "2024-01-13", expect=2).err
    assert dearest.position == position


def test_an_index_with_supplied_weights_has_nothing_to_preview(desk):
    with pytest.raises(BadInput, match="no selection to come"):
        desk.preview(define(desk))


def test_replay_never_selects(dearest, cli, monkeypatch):
    dearest.close("IDX")
    monkeypatch.delattr(selecting, "select")

    cli("verify")
    assert levels(dearest, fresh=True)[-1] == "1100.00"


def test_impact_says_that_a_selection_would_differ_and_it_stands_until_it_is_made_again(dearest, cli):
    dearest.close("IDX")
    before = dearest.position
    misprint(dearest)

    assert "the selection of 2024-01-10 would differ: C in; B out" in " ".join(cli("impact", "IDX").out.split())
    cli("verify", "--selections")
    assert levels(dearest)[-1] == "1100.00"

    assert "C in; B out" in cli("select-again", "IDX", "--reason", "A wrong close").err
    assert "A correction is open from 2024-01-1" in stop(dearest)
    cli("recalculate", "IDX", "--reason", "Selected again")

    assert levels(dearest)[-1] == "2000.00"
    assert (dearest.why("IDX", "C").selected, dearest.why("IDX", "C", as_of=before).selected) == (True, False)
    assert len(dearest.selections("IDX")) == 2
    assert dearest.impact("IDX") == []
    assert "No selection would differ" in cli("select-again", "IDX", "--reason", "Once more").err
    cli("verify", "--selections")


def test_selecting_again_before_the_rebalance_opens_no_correction(dearest):
    dearest.close("IDX", through=THURSDAY)
    misprint(dearest)

    dearest.select_again("IDX", reason="A wrong close")
    dearest.close("IDX")

    assert levels(dearest)[-1] == "2000.00"
    assert dearest.verify(selections=True).ok


def test_selecting_again_can_undo_a_rebalance_and_so_change_the_next_selection(desk):
    listing(desk, "AB")
    prices(desk, A=[30] * 11, B=[20, 20, 40, 20, 20, 10, 10, 35, 35, 35, 70])
    desk.close(by_rules(desk, pick=DEAREST, unchanged="keep"))
    assert [row.rebalances for row in desk.selections("IDX")] == [True, True, False]
    prices(desk, WEDNESDAY, correct=True, B=[20])

    differences = desk.select_again("IDX", reason="A wrong close")
    desk.recalculate("IDX", reason="Selected again")

    assert differences[1] == "the selection of 2024-01-17 would differ: it becomes a rebalance"
    assert [row.rebalances for row in desk.selections("IDX")] == [True, False, True]
    assert levels(desk) == ["1000.00"] * 10 + ["2000.00"]
    assert desk.verify(selections=True).ok


def test_a_corrected_report_would_change_a_selection_though_no_level(desk):
    listing(desk, "AB")
    prices(desk, A=[1, 1], B=[1, 2])
    desk.import_("fundamentals", [report("A", 2022, esg=2), report("B", 2022, esg=1)])
    desk.close(by_rules(desk, scores={"esg": {"method": "figure", "name": "esg"}}, pick=DEAREST | {"by": "esg"}))

    desk.import_("fundamentals", [report("B", 2022, esg=3)], correct=True, reason="A typo")

    [impact] = desk.impact("IDX")
    assert impact.selections[0].startswith("the selection of 2024-01-08 would differ: B in; A out")
    assert not impact.levels


def test_only_facts_about_the_candidates_and_their_companies_are_worth_selecting_again(desk, monkeypatch):
    listing(desk, "ABCZ", company={"B": "Twin", "C": "Twin"})
    prices(desk, A=[1, 1], B=[1, 1], C=[1, 1])
    universe(desk, "PARENT", "AB")
    share_counts(desk, dict.fromkeys("ABC", 10))
    desk.import_("fundamentals", [report("A", 2022, total_debt=10), report("B", 2022, total_debt=30)])
    parent, debt = {"method": "imported", "name": "PARENT"}, {"debt": {"method": "leverage"}}
    desk.close(by_rules(desk, universe=parent, scores=debt, pick=DEAREST | {"by": "debt"}))
    prices(desk, Z=[5, 5])
    share_counts(desk, {"Z": 1})
    universe(desk, "OTHER", "AZ")
    desk.import_("rates", [{"date": MONDAY, "id": "USD3M", "rate": 5}])
    with monkeypatch.context() as patch:
        patch.delattr(selecting, "select")
        assert desk.impact("IDX") == []

    # C is no candidate, but it is part of B's company, whose debt falls from 30 / 20 to 30 / 50 of its worth.
    prices(desk, correct=True, C=[4])

    assert "A in; B out" in desk.impact("IDX")[0].selections[0]


@pytest.mark.parametrize(("reselect", "level"), [(False, "1100.00"), (True, "2000.00")])
def test_the_committee_says_whether_a_correction_selects_again(dearest, reselect, level):
    committee(dearest)
    dearest.close("IDX")
    prices(dearest, WEDNESDAY, correct=True, A=[33], B=[34])

    approve(dearest, "correction", on=weekday(6), treatment="restate", reselect=reselect)
    dearest.close("IDX")

    assert levels(dearest)[2::4] == ["1100.00", level]
    assert dearest.verify(selections=True).ok


@pytest.mark.parametrize(("settled", "members"), [({}, ["A"]), ({"weights": {"B": 0.5, "C": 0.5}}, ["B", "C"])])
def test_the_committee_settles_a_selection_that_cannot_be_made(desk, settled, members):
    listing(desk, "ABC")
    prices(desk, A=[30, 30, 9, 9, 9, 9], B=[5] * 6, C=[5] * 6)
    by_rules(desk, screens={"dear": {"method": "threshold", "of": "price", "min": 10}})
    assert "The selection of 2024-01-10 cannot be made. No name is eligible." in stop(desk)
    assert len(levels(desk)) == 2

    committee(desk)
    approve(desk, "settle", on=WEDNESDAY, effective=FRIDAY, **settled)
    desk.close("IDX")

    assert list(shares(desk, weekday(5))) == members
    assert desk.verify(selections=True).ok


def test_imported_weights_take_the_place_of_a_selection(dearest):
    weights(dearest, FRIDAY, C=1)

    dearest.close("IDX")

    assert (len(dearest.selections("IDX")), levels(dearest)[-1]) == (1, "2000.00")


IDS = list("ABCDEFGH")
DAYS = weekdays(50, weekday(17))
EVERYTHING = {
    "fixing": "selection",
    "universe": {"method": "imported", "name": "PARENT"},
    "scores": {
        "return": {"method": "return", "days": 5, "adjusted": "total-return"},
        "adv": {"method": "traded-value", "calendar_days": 14},
        "debt": {"method": "leverage"},
        "growth": {"method": "growth", "name": "eps", "forecast": False},
        "blend": {"method": "mean-rank", "of": ["return", "adv", "debt", "growth", "free_float_cap"]},
    },
    "pick": {"method": "top", "by": "blend", "order": "lowest", "count": 4, "buffer": 60},
    "weights": {"method": "minimum-variance", "days": 20, "cap": 40, "turnover": 20, "relax_turnover": 20},
    "limits": {"sectors": {"method": "bounds", "sector_cap": 60}},
}


def rich_market(desk, days=DAYS):
    listing(desk, IDS, sector={id_: f"Sector {nth % 4}" for nth, id_ in enumerate(IDS)})
    closes = walks(IDS, len(DAYS), volatility=0.03)
    quote(desk, days, {id_: each[: len(days)] for id_, each in closes.items()}, dict.fromkeys(IDS, 1000))
    universe(desk, "PARENT", IDS)
    share_counts(desk, dict.fromkeys(IDS, 10))
    desk.import_(
        "fundamentals",
        [report(id_, year, eps=year - 2020 + ord(id_) % 3, total_debt=99) for id_ in IDS for year in (2021, 2022)],
    )
    action(desk, "dividend", "C", TUESDAY, amount=2)
    by_rules(desk, **EVERYTHING)
    return closes


def test_closing_day_by_day_as_prices_arrive_equals_closing_at_once(desk, new_ledger):
    closes = rich_market(desk)
    desk.close("IDX")

    with Desk(new_ledger(), "operator") as daily:
        rich_market(daily, DAYS[:31])
        for nth in range(31, len(DAYS)):
            quote(daily, [DAYS[nth]], {id_: each[nth] for id_, each in closes.items()}, dict.fromkeys(IDS, 1000))
            if DAYS[nth] >= MONDAY:
                daily.close("IDX")

        days = [row.selection_date for row in desk.selections("IDX")]
        assert len({frozenset(chosen(desk.selection("IDX", day))) for day in days}) > 1
        assert list(daily.levels("IDX")) == list(desk.levels("IDX"))
        assert [list(daily.selection("IDX", day).candidates) for day in days] == [
            list(desk.selection("IDX", day).candidates) for day in days
        ]
        assert daily.verify(selections=True).ok


def test_changing_all_data_after_the_selection_day_gives_the_same_selection(desk, new_ledger):
    rich_market(desk)
    desk.close("IDX", through=FRIDAY)

    with Desk(new_ledger(), "operator") as other:
        rich_market(other)
        later = DAYS[DAYS.index(THURSDAY) :]
        quote(other, later, walks(IDS, len(later), seed=9, volatility=0.2), dict.fromkeys(IDS, 7), correct=True)
        universe(other, "PARENT", IDS[3:], THURSDAY)
        share_counts(other, {id_: ord(id_) for id_ in IDS}, THURSDAY, free_float=0.1)
        other.import_(
            "securities",
            [{"id": id_, "currency": "USD", "sector": "One", "company": "All", "from": THURSDAY} for id_ in IDS],
        )
        other.import_(
            "fundamentals",
            [report(id_, year, eps=ord(id_), total_debt=1, known=THURSDAY) for id_ in IDS for year in (2022, 2023)],
        )
        other.import_("estimates", [{"id": "A", "known": THURSDAY, "period_end": date(2025, 12, 31), "eps": 99}])
        action(other, "split", "A", THURSDAY, ratio="3:1")
        action(other, "dividend", "B", THURSDAY, amount=9)
        action(other, "delisting", "D", FRIDAY)
        other.disruption.declare(security="E", since=THURSDAY, reason="Halted")
        other.close("IDX", through=FRIDAY)

        assert levels(other)[-1] != levels(desk)[-1]
        assert list(other.selection("IDX", WEDNESDAY).candidates) == list(desk.selection("IDX", WEDNESDAY).candidates)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a package whose function `block` is the plug-in `mine`."""
    metadata = tmp_path / "my_blocks-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: my-blocks\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[indexdesk.blocks]\nmine = my_blocks:block\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(body):
        (tmp_path / "my_blocks.py").write_text(f"def block(candidates, power=1):\n    return {body}\n")
        sys.modules.pop("my_blocks", None)

    write("{}")
    yield write
    sys.modules.pop("my_blocks", None)


@pytest.fixture
def squares(desk):
    listing(desk, "ABC")
    prices(desk, weekday(-1), A=[1, 1], B=[1, 9], C=[None, 4])
    return desk


MINE = {"method": "plugin", "name": "mine", "days": 1}


def test_a_plug_in_scores_with_the_settings_of_a_rulebook_file(squares, install, tmp_path):
    install("dict(zip(candidates.ids, (candidates.closes(1)[1] / candidates.closes(1)[0]) ** power))")
    (file := tmp_path / "mine.toml").write_text("""
        id = "IDX"
        name = "Mine"
        currency = "USD"
        calendar = "weekdays"
        start = 2024-01-08
        base_level = 100
        schedule.rebalance = { method = "business-day", nth = 1 }
        [composition]
        method = "rules"
        scores.root = { method = "plugin", name = "mine", days = 1, settings = { power = 0.5 } }
        weights = { method = "proportional", by = "root" }
    """)

    squares.close(squares.define(file))

    assert scores(squares.selection("IDX"), "root") == {"A": 1, "B": 3}
    assert chosen(squares.selection("IDX")) == {"A": 0.25, "B": 0.75}
    assert squares.define(file) == "IDX"


def test_verify_finds_a_selection_that_no_longer_comes_out_the_same(squares, install, cli):
    install("{id_: price for id_, price in candidates.score('price').items() if id_ != 'B'}")
    squares.close(by_rules(squares, weights=MINE))
    assert chosen(squares.selection("IDX")) == approx({"A": 0.2, "C": 0.8})
    assert squares.why("IDX", "B").reason == "mine gives it no weight"

    install("{'A': 0.20009, 'C': 0.79991}")
    cli("verify", "--selections")
    install("{'A': 0.2002, 'C': 0.7998}")

    cli("verify")
    found = cli("verify", "--selections", expect=1)
    assert "a weight changes by up to 0.0200%" in " ".join((found.out + found.err).split())


@pytest.mark.parametrize(
    ("name", "body", "message"),
    [
        ("other", "{}", "The plug-in other is not installed"),
        ("mine", "(", "cannot be loaded: SyntaxError"),
        ("mine", "1 / 0", "failed with ZeroDivisionError"),
        ("mine", "{'Z': 1}", "answered for Z, which is no candidate"),
        ("mine", "{'A': 2, 'B': -1}", "B would get a weight that is negative"),
        ("mine", "candidates.score('beta')", "asks for the score beta"),
        ("mine", "candidates.closes(200)", "Its `days` allow it to look 1 trading days back, not 200"),
    ],
)
def test_a_faulty_plug_in_stops_close(squares, install, name, body, message):
    install(body)

    assert message in stop(squares, by_rules(squares, weights=MINE | {"name": name}))


def test_a_first_selection_before_any_price_points_at_the_start(desk):
    listing(desk, "AB")
    prices(desk, A=[None, None, 9, 9, 9, 9], B=[None, None, 5, 5, 5, 5])
    by_rules(desk)

    assert "If the inputs begin later, move the rulebook's start." in stop(desk)
