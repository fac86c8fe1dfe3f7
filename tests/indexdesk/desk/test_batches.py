"""Many indices are worked out from one reading of the ledger and committed together, as if one after another."""

from math import inf

import pytest
from sqlalchemy import event

from indexdesk import Desk, Fault, Stopped
from indexdesk.desk import base, publishing
from indexdesk.workflows.selections import outdated
from ledger.events.indices import LevelsPublished
from ledger.events.reference import CalendarRecorded
from ledger.events.rulings import CorrectionRulings
from tests.governance import approve, committee
from tests.selecting import by_rules
from tests.story import MONDAY, TUESDAY, WEDNESDAY, define, levels, prices, securities, weekday, weights

IDS = ["I1", "I2", "I3", "I4"]
DEAREST = {"method": "top", "by": "price", "count": 1}


@pytest.fixture(autouse=True)
def _no_haste(monkeypatch):
    """Where a transaction ends must not depend on the machine's speed."""
    monkeypatch.setattr(base, "_BATCH_SECONDS", inf)


def provider(desk, ids=IDS, **listing):
    """Each index is all in A, and so goes from 1000 to 1100 and 1200."""
    securities(desk, "A", **listing)
    prices(desk, A=[10, 11, 12])
    for index in ids:
        define(desk, index)
    desk.import_("weights", [{"date": MONDAY, "index": index, "id": "A", "weight": 1} for index in ids])


def on_reaching(monkeypatch, index, happen):
    """Something happens when a close first comes to an index."""
    close, due = publishing.stage_or_close, [happen]

    def job(record, id_, *arguments):
        if id_ == index and due:
            due.pop()()
        return close(record, id_, *arguments)

    monkeypatch.setattr(publishing, "stage_or_close", job)


def statements(desk):
    """Fills with the SQL that the desk sends, and with COMMIT."""
    sent, engine = [], desk._ledger.database.engine
    event.listen(engine, "before_cursor_execute", lambda *call: sent.append(call[2]))
    event.listen(engine, "commit", lambda _: sent.append("COMMIT"))
    return sent


@pytest.mark.parametrize("database", ["db", "postgres"])
def test_one_transaction_holds_a_commit_for_each_index(database, request):
    with Desk(request.getfixturevalue(database), "operator").init() as desk:
        provider(desk)
        before, sent = desk.position, statements(desk)
        desk.close(all=True)

        # The second keeps the snapshots.
        assert sent.count("COMMIT") == 2
        assert [each.summary for each in desk.log(after=before)] == [
            f"Published {index} for {MONDAY} to {WEDNESDAY}" for index in IDS
        ]
        published = desk._ledger.read().catalog(LevelsPublished)
        assert [(each.position, each.scope.subject) for each in published] == list(enumerate(IDS, before + 1))
        assert desk.verify().ok


def test_a_correction_from_outside_is_not_published_over(db, desk, monkeypatch):
    provider(desk)
    with Desk(db, "vendor") as other:
        on_reaching(monkeypatch, "I3", lambda: prices(other, TUESDAY, correct=True, A=[13]))
        closed = desk.close(all=True)

    assert [(each.index, each.days) for each in closed] == [(index, 3) for index in IDS]
    assert [levels(desk, index) for index in IDS] == [["1000.00", "1300.00", "1200.00"]] * 4
    assert desk.impact(all=True) == []


def test_an_index_that_another_desk_closes_meanwhile_is_published_once(db, desk, monkeypatch):
    provider(desk)
    with Desk(db, "deputy") as other:
        on_reaching(monkeypatch, "I3", lambda: other.close("I2"))
        closed = desk.close(all=True)

    assert [each.days for each in closed] == [3, 0, 3, 3]
    assert len(desk._ledger.read().catalog(LevelsPublished)) == 4


@pytest.mark.parametrize("failure", [Fault, ZeroDivisionError])
def test_the_indices_before_one_that_fails_are_published(desk, monkeypatch, failure):
    def fail():
        raise failure("It cannot go on")

    provider(desk)
    on_reaching(monkeypatch, "I3", fail)
    with pytest.raises(failure, match="It cannot go on"):
        desk.close(all=True)

    assert [len(levels(desk, index)) for index in IDS] == [3, 3, 0, 0]


def test_a_close_that_is_staged_among_others_names_its_own_commit_and_can_be_approved(desk):
    provider(desk)
    define(desk, "I2X", governance={"approval": True})
    weights(desk, index="I2X", A=1)
    before = desk.position
    with pytest.raises(Stopped, match=r"I2X stopped.*is staged"):
        desk.close(all=True)

    assert [(each.commit, each.lapsed) for each in desk.staged()] == [(before + 3, None)]
    desk.acting_as("checker").approve("I2X")
    assert levels(desk, "I2X") == ["1000.00", "1100.00", "1200.00"]


def test_a_calendar_that_each_index_lacks_is_recorded_once(desk):
    provider(desk, exchange="XNYS")
    desk.close(all=True)

    assert len(desk._ledger.read().catalog(CalendarRecorded)) == 1
    assert [len(levels(desk, index)) for index in IDS] == [3] * 4


@pytest.mark.parametrize("is_live", [False, True])
def test_each_ruling_to_select_again_names_its_own_commit(desk, monkeypatch, is_live):
    """By Wednesday's right closes each would have bought C, which doubles, in place of B, which gains 10%."""
    securities(desk, *"ABCZ")
    committee(desk)
    define(desk, "LIVE", intraday={"opens": "09:00", "closes": "17:00", "timezone": "UTC"})
    weights(desk, index="LIVE", Z=1)
    prices(desk, Z=[1] * 7)
    prices(desk, A=[30] * 7, B=[20, 20, 40, 40, 40, 44, 44], C=[10, 35, 35, 35, 35, 70, 70])
    for index in IDS[:3]:
        by_rules(desk, index, pick=DEAREST)
    desk.close(all=True)
    prices(desk, WEDNESDAY, correct=True, A=[33], B=[34])
    # As if each command had been killed between the vote and carrying it out.
    monkeypatch.setattr(base.DeskBase, "_apply_rulings", lambda *_: None)
    for index in IDS[:3]:
        approve(desk, "correction", index, on=weekday(6), treatment="restate", reselect=True)
    before, select_again = desk.position, outdated.select_again
    ticks = [{"time": "2024-01-17T09:00:10Z", "id": "Z", "price": 1.01}] * is_live

    def meanwhile_a_round(*arguments):
        if ticks:
            desk.ticks([ticks.pop()])
        return select_again(*arguments)

    monkeypatch.setattr(outdated, "select_again", meanwhile_a_round)

    desk.recalculate(all=True, reason="As decided", on=weekday(6))

    sequels = desk._ledger.read().entries(CorrectionRulings, after=before)
    assert len(sequels) == 3
    assert [batch.facts[0].commit for _, batch in sequels] == [position for position, _ in sequels]
    assert [levels(desk, index)[-1] for index in IDS[:3]] == ["2000.00"] * 3


def test_each_of_two_errors_is_decided_in_one_run(desk):
    provider(desk)
    desk.close(all=True)
    prices(desk, TUESDAY, correct=True, A=[13])
    prices(desk, WEDNESDAY, correct=True, A=[14])

    assert len(desk.recalculate(all=True, reason="Two wrong closes", on=WEDNESDAY)) == 8
    assert [levels(desk, index) for index in IDS] == [["1000.00", "1300.00", "1400.00"]] * 4


def test_a_selection_sees_the_levels_of_a_candidate_that_closes_before_it(desk):
    provider(desk)
    by_rules(desk, "TOP", universe={"method": "securities", "ids": ["A", "I1:PR"]}, pick=DEAREST)

    desk.close(all=True)

    assert levels(desk, "TOP") == ["1000.00", "1100.00", "1200.00"]


def test_an_evening_makes_as_many_queries_for_many_indices_as_for_few(new_ledger):
    def queries(count):
        with Desk(path := new_ledger(), "operator") as desk:
            provider(desk, [f"I{nth}" for nth in range(count)])
            desk.close(all=True, through=TUESDAY)
        with Desk(path, "operator") as desk:
            sent = statements(desk)
            assert [each.days for each in desk.close(all=True)] == [1] * count
            return len(sent)

    assert queries(12) == queries(3)
