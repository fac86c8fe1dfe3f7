"""A desk keeps each index's status, and works it out again when a commit could have changed it."""

from contextlib import suppress

import pytest

from indexdesk import Stopped
from indexdesk.desk.internal import InternalDesk
from indexdesk.workflows.reading import status
from tests.governance import approve, committee
from tests.maintaining import benchmark, count, market
from tests.selecting import by_rules, universe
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
    weights,
)


@pytest.fixture
def redone(monkeypatch):
    """Fills with the indices whose status is worked out."""
    found, work = [], status._of_index
    monkeypatch.setattr(status, "_of_index", lambda record, id_, on: found.append(id_) or work(record, id_, on))
    return found


def provider(desk):
    """IDX holds A, OTHER holds B, and TOP holds IDX. They have published Tuesday, and Wednesday is ready."""
    securities(desk, "A", "B", "C")
    committee(desk)
    prices(desk, A=[10, 11, 12], B=[20] * 3, C=[30] * 3)
    for index, member in (("IDX", "A"), ("OTHER", "B"), ("TOP", "IDX")):
        define(desk, index)
        weights(desk, index=index, **{member: 1})
    desk.close(all=True, through=TUESDAY)


@pytest.mark.parametrize(
    ("commit", "doubted"),
    [
        (lambda desk: None, []),
        (lambda desk: prices(desk, TUESDAY, correct=True, C=[31]), []),
        (lambda desk: prices(desk, TUESDAY, correct=True, B=[21]), ["OTHER"]),
        (lambda desk: action(desk, "split", "B", WEDNESDAY, ratio=2), ["OTHER"]),
        (lambda desk: desk.close("OTHER"), ["OTHER"]),
        (lambda desk: desk.close("IDX"), ["IDX", "TOP"]),
    ],
)
def test_only_the_indices_in_doubt_are_looked_at_again(desk, redone, commit, doubted):
    provider(desk)
    desk.status(on=FRIDAY)
    redone.clear()

    commit(desk)
    desk.status(on=FRIDAY)

    assert redone == doubted


def test_a_view_of_the_past_is_its_own_and_leaves_the_present_kept(desk, redone):
    provider(desk)
    then, before = desk.position, desk.status(on=FRIDAY)
    desk.close(all=True)
    now = desk.status(on=FRIDAY)

    assert desk.status(on=FRIDAY, as_of=then) == before != now
    redone.clear()
    assert [desk.status(on=FRIDAY), redone] == [now, []]


def follows(db, desk, commits):
    """Each commit changes what is shown, and a desk that has read nothing yet shows the same."""
    kept = InternalDesk.of(desk)
    shown = kept.survey(FRIDAY), kept.indices()
    for name, commit in commits.items():
        with suppress(Stopped):
            commit()
        before, shown = shown, (kept.survey(FRIDAY), kept.indices())
        with InternalDesk(db, "auditor") as new:
            assert shown == (new.survey(FRIDAY), new.indices()), name
        assert shown != before, name


def test_it_follows_market_data_decisions_and_approvals(db, desk):
    provider(desk)
    euros = [{"id": "E", "currency": "EUR", "country": "DE"}]
    desk.import_("securities", euros)
    prices(desk, E=[5, 5, 5, 5])
    commits = {
        "a definition": lambda: define(desk, "NEW", governance={"approval": True}),
        "weights": lambda: weights(desk, index="NEW", E=1),
        "a rate": lambda: desk.import_("fx", [{"date": MONDAY, "base": "EUR", "quote": "USD", "rate": 1.1}]),
        "a staging": lambda: desk.close("NEW"),
        "a lapse": lambda: prices(desk, TUESDAY, correct=True, E=[5.1]),
        "a rejection": lambda: desk.reject("NEW", reason="Lapsed"),
        "a later close": lambda: prices(desk, THURSDAY, B=[21]),
        "a first close of a new day": lambda: prices(desk, FRIDAY, B=[22]),
        "a retraction": lambda: desk.retract("prices", [{"date": FRIDAY, "id": "B", "close": 22}], reason="Misdated"),
        "a disruption": lambda: desk.disruption.declare(security="B", since=WEDNESDAY, reason="Halted"),
        "a correction": lambda: prices(desk, TUESDAY, correct=True, A=[11.5]),
        "a restatement": lambda: desk.recalculate("IDX", reason="A wrong close", on=WEDNESDAY),
        "one above it": lambda: desk.recalculate("TOP", reason="A wrong close", on=WEDNESDAY),
        "a price that is set": lambda: approve(desk, "set-price", on=TUESDAY, id="A", price=13, effective=WEDNESDAY),
        "an amendment": lambda: approve(
            desk, "amend", on=TUESDAY, effective=WEDNESDAY, changes={"rounding": {"level": 4}}
        ),
        "a termination": lambda: approve(desk, "terminate", on=TUESDAY, effective=TUESDAY),
    }
    follows(db, desk, commits)


def test_it_follows_the_inputs_of_selections_and_of_maintenance(db, desk):
    market(desk)
    prices(desk, A=[10, 11, 12, 13], B=[20, 21, 22, 23], C=[10] * 4, N=[50, 55, 60, 65])
    benchmark(desk)
    by_rules(desk, "PICK", pick={"method": "top", "by": "price", "count": 1, "within": "theme"})
    themes = [{"date": MONDAY, "id": id_, "theme": "old"} for id_ in "ABCNO"]
    commits = {
        "attributes": lambda: desk.import_("attributes", themes),
        "a count": lambda: count(desk, "A", TUESDAY, 900),
        "a list": lambda: universe(desk, "ALL", "ABCN", WEDNESDAY),
        "the count of an entrant": lambda: count(desk, "N", MONDAY, 100),
        "a close": lambda: desk.close(all=True, through=WEDNESDAY),
        "a candidate's price": lambda: prices(desk, correct=True, B=[70]),
    }
    follows(db, desk, commits)
