"""An answer that a run shares is the one that each of its records would have given."""

from datetime import date

from ledger.events.reference import Holiday, Holidays
from ledger.questions import Question, QuestionLog
from ledger.record import Record
from tests.story import MONDAY, TUESDAY, WEDNESDAY, securities


class Counting:
    """Lists the holidays on record, and counts how often it had to."""

    def __init__(self):
        self.times = 0

    def __call__(self, record):
        return record.shared("holidays", self._work)

    def _work(self, record):
        self.times += 1
        return [each.date for _, batch in record.entries(Holidays) for each in batch.facts]


def holiday(day):
    return [Holidays(facts=(Holiday(calendar="XNYS", date=day),))]


def test_it_is_worked_out_again_only_after_a_commit_on_its_topic(desk):
    desk.import_("holidays", [{"calendar": "XNYS", "date": MONDAY}])
    securities(desk, "A")
    desk.import_("holidays", [{"calendar": "XNYS", "date": TUESDAY}])
    run, holidays = desk._ledger.read().sharing(), Counting()

    assert [holidays(run.at(1)), holidays(run.at(2)), holidays.times] == [[MONDAY], [MONDAY], 1]
    assert [holidays(run), holidays.times] == [[MONDAY, TUESDAY], 2]
    assert [holidays(run.at(1)), holidays(run), holidays.times] == [[MONDAY], [MONDAY, TUESDAY], 2]
    assert holidays(run.at(0)) == []


def test_other_drafts_at_the_same_position_give_another_answer():
    run, holidays = Record().plus(holiday(MONDAY)).sharing(), Counting()
    one, other = run.plus(holiday(TUESDAY)), run.plus(holiday(WEDNESDAY))

    assert [holidays(each) for each in (one, other, run)] == [[MONDAY, TUESDAY], [MONDAY, WEDNESDAY], [MONDAY]]
    assert [holidays(other.at(1)), holidays.times] == [[MONDAY], 3]


def test_another_archive_gives_another_answer(desk):
    desk.import_("holidays", [{"calendar": "XNYS", "date": MONDAY}])
    run, holidays = desk._ledger.read().sharing(), Counting()

    assert [holidays(run), holidays(Record(position=1, answers=run.answers))] == [[MONDAY], []]


def test_whoever_takes_it_has_asked_its_questions():
    run, holidays = Record().plus(holiday(MONDAY)).sharing(), Counting()
    for log in (QuestionLog(), QuestionLog()):
        run.noting(log).shared("built on it", holidays)

        assert log.questions().asked == (Question(Holidays.TOPIC, None, False, date.min, date.max),)
    assert holidays.times == 1


def test_what_a_part_of_the_work_asks_is_asked_of_the_whole():
    whole = QuestionLog()
    Record().noting(whole).noting(QuestionLog()).catalog(Holidays, first=MONDAY, last=TUESDAY)

    assert whole.questions().asked == (Question(Holidays.TOPIC, None, False, MONDAY, TUESDAY),)
