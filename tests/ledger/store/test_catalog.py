"""Whatever a desk has read before, its record answers as a search of every entry would."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexdesk.access.open_ledger import OpenLedger
from ledger.events.indices import LevelsPublished, Line
from ledger.record import Record
from ledger.store import archive
from ledger.store.journal import Proposed

FIRST = date(2024, 1, 1)
days = st.integers(0, 400).map(lambda nth: FIRST + timedelta(nth))
subjects = st.sampled_from(["A", "B"])
writes = st.tuples(st.just("write"), subjects, days, st.integers(0, 90))
reads = st.tuples(st.just("read"), st.none() | subjects, st.just(date.min) | days, st.integers(0, 9), st.integers(0, 3))


def published(ledger, index, first, length=0):
    lines = tuple(Line(day, "PR", None, None, "not calculated") for day in (first, first + timedelta(length)))
    event = LevelsPublished(index=index, basis=0, engine="", lines=lines)
    return ledger.journal.append(ledger.journal.head(), [Proposed([event], "")], actor="operator", reason="")[
        0
    ].position


@settings(max_examples=40)
@given(st.lists(writes, max_size=6), st.lists(writes | reads, min_size=4, max_size=14))
def test_any_order_of_questions_and_commits_gets_the_right_entries(new_ledger, earlier, steps):
    ledger, written = OpenLedger(new_ledger()), []
    for step in earlier + steps:
        if step[0] == "write":
            written.append((published(ledger, *step[1:]), step[1], step[2] + timedelta(step[3])))
            continue
        _, subject, first, after, back = step
        record = ledger.read(max(0, len(written) - back))
        about = [(at, index, last) for at, index, last in written[: record.position] if subject in (None, index)]

        assert record.last_day(LevelsPublished, subject) == max((last for *_, last in about), default=None)
        found = record.catalog(LevelsPublished, subject, first=first, after=after)
        assert [entry.position for entry in found] == [at for at, _, last in about if at > after and last >= first]
        if not after:
            assert record.subjects(LevelsPublished) == {index for _, index, _ in written[: record.position]}
    ledger.database.engine.dispose()


def test_a_question_about_recent_days_leaves_old_entries_unread(db):
    ledger = OpenLedger(db)
    for year in range(2015, 2025):
        published(ledger, "A", date(year, 1, 1))
    stored = archive.StoredArchive(ledger.journal)

    assert Record(stored, 10).last_day(LevelsPublished, "A") == FIRST
    assert [entry.position for entry in stored.catalog(LevelsPublished.TOPIC, "A", 10, FIRST, 0)] == [10]


@pytest.mark.parametrize(("room", "is_kept"), [(1, False), (10**6, True)])
def test_events_that_there_is_no_room_for_are_read_again(db, monkeypatch, room, is_kept):
    monkeypatch.setattr(archive, "_MOST_BYTES", room)
    ledger = OpenLedger(db)
    published(ledger, "A", FIRST)

    (_, once), (_, again) = (ledger.read().entries(LevelsPublished)[0] for _ in range(2))

    assert once == again
    assert (once is again) == is_kept
