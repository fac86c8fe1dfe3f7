"""A selection that does not look at the index is made before the days up to it are calculated. Nothing else differs."""

import pytest

from indexdesk import Desk
from ledger.rulebook.composition import Pick
from projections.history.official import OfficialHistory
from tests.selecting import by_rules, listing, quote, stop, universe, verdicts, walks, weekdays
from tests.story import MONDAY, TUESDAY, WEDNESDAY, levels, weekday

IDS = list("ABCDEFGH")
TOP = {"method": "top", "by": "price", "count": 3}
LISTED = {"method": "imported", "name": "LIST"}


def launched(path):
    """Fourteen weekly reviews over a quarter's end, with a split, a dividend, and a list that loses three names."""
    with Desk(path, "operator").init() as desk:
        listing(desk, IDS)
        quote(desk, weekdays(75, weekday(70)), walks(IDS, 75, volatility=0.03))
        universe(desk, "LIST", IDS)
        universe(desk, "LIST", IDS[3:], weekday(30))
        split = {"ex_date": weekday(12), "id": "D", "type": "split", "ratio": "11:10"}
        desk.import_("actions", [split, {"ex_date": weekday(17), "id": "E", "type": "dividend", "amount": 2}])
        by_rules(desk, universe=LISTED, pick=TOP, fixing="selection")
        desk.close("IDX")
        made = [desk.selection("IDX", each.selection_date).candidates for each in desk.selections("IDX")]
        return levels(desk), made


def test_the_levels_and_reasons_are_those_of_a_replay_before_each_selection(tmp_path, monkeypatch):
    replays, replay = [], OfficialHistory.replay
    monkeypatch.setattr(OfficialHistory, "replay", lambda *some, **more: replays.append(1) or replay(*some, **more))
    at_once, few = launched(tmp_path / "at-once.db"), len(replays)
    monkeypatch.setattr(Pick, "favours_members", True)

    assert launched(tmp_path / "in-turn.db") == at_once
    assert few < len(at_once[1]) < len(replays) - few


def test_a_member_that_has_left_the_universe_is_told_why_it_is_out(desk):
    listing(desk, "ABCD")
    quote(desk, weekdays(6, weekday(4)), {"A": 40, "B": 30, "C": 20, "D": 10})
    universe(desk, "LIST", "ABCD")
    universe(desk, "LIST", "BCD", TUESDAY)
    by_rules(desk, universe=LISTED, pick=TOP)
    desk.close("IDX")

    assert verdicts(desk.selection("IDX", WEDNESDAY))["A"] == ("universe", "it is not in the universe")


@pytest.mark.parametrize("ex_date", [TUESDAY, WEDNESDAY])
def test_a_day_that_cannot_be_calculated_is_the_reason_though_a_selection_fails_after_it(desk, ex_date):
    listing(desk, "ABC")
    quote(desk, weekdays(6, weekday(4)), {"A": 40, "B": 30, "C": 20})
    universe(desk, "LIST", "ABC")
    universe(desk, "LIST", "AB", TUESDAY)
    desk.import_("actions", [{"ex_date": ex_date, "id": "A", "type": "dividend", "amount": 1, "currency": "EUR"}])
    by_rules(desk, universe=LISTED, pick=TOP)

    assert f"{ex_date}: The dividend of A on {ex_date} needs an exchange rate" in stop(desk)
    assert desk.levels("IDX")[0].date == MONDAY
