"""Aligning all securities once for a run gives each index the numbers that it would have read alone."""

from datetime import date, timedelta
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ledger.events.blocks import Prices
from ledger.events.indices import Cause, LateFact
from ledger.questions import Question, QuestionLog, Questions
from ledger.record import Record
from projections.facts import grids
from projections.facts.known import Facts, SetAside
from tests.story import MONDAY, TUESDAY, define, prices, securities, weights

days = st.integers(0, 40).map(lambda nth: MONDAY + timedelta(nth))
ids = st.sets(st.sampled_from("ABCDE"), min_size=1).map(sorted)
spans = st.tuples(days, days).map(sorted)
cells = st.dictionaries(st.tuples(days, st.sampled_from("ABCD")), st.integers(1, 99), min_size=1, max_size=12)
commits = st.lists(st.tuples(cells, st.sampled_from([False, False, True])), min_size=1, max_size=5)
set_aside = st.dictionaries(st.integers(1, 5), st.tuples(st.sampled_from("ABCD"), spans), max_size=2)
questions = st.lists(st.tuples(ids, spans, st.none() | st.sets(days)), min_size=1, max_size=4)


@pytest.fixture(autouse=True, scope="module")
def _sharing_early():
    with mock.patch.object(grids, "_FEWEST_IDS", -100):
        yield


def block(closes, retracts=False):
    its_days, its_ids = (sorted(set(each)) for each in zip(*closes, strict=True))
    values = np.array([[closes.get((day, id_), np.nan) for id_ in its_ids] for day in its_days], float)
    return Prices(ids=tuple(its_ids), days=np.array(its_days, "M8[D]"), values=values, retracts=retracts)


def numbers(grid):
    rows = zip(grid.days.tolist(), grid.values.tolist(), strict=True)
    return {(day, id_): each for day, row in rows for id_, each in zip(grid.ids, row, strict=True) if each == each}


@settings(max_examples=80)
@given(commits, set_aside, questions)
@example(
    [({(MONDAY, "A"): 1, (TUESDAY, "A"): 2}, False), ({(MONDAY, "A"): 1}, True), ({(TUESDAY, "A"): 3}, False)],
    {3: ("A", [TUESDAY, TUESDAY])},
    [(["A", "E"], [MONDAY, TUESDAY], None)],
)
def test_a_grid_has_the_last_word_that_counts_with_a_sheet_and_without(commits, set_aside, questions):
    hidden = {
        Cause(position, "data"): SetAside(only=(LateFact(Prices.TOPIC, id_, *span),))
        for position, (id_, span) in set_aside.items()
    }
    run, standing = Record().sharing(), {}
    for position, (closes, retracts) in enumerate(commits, 1):
        run = run.plus([block(closes, retracts)])
        other, (since, through) = set_aside.get(position, (None, (date.max, date.min)))
        counted = {
            cell: each for cell, each in closes.items() if not (cell[1] == other and since <= cell[0] <= through)
        }
        standing |= dict.fromkeys(counted) if retracts else counted
        for wanted, (first, last), also in questions:
            rows = None if also is None else np.array(sorted(also), "M8[D]")
            right = {
                (day, id_): each
                for (day, id_), each in standing.items()
                if each and id_ in wanted and first <= day <= last
            }
            # Another index of the run has set nothing aside.
            Facts(run).grid(Prices, wanted, first, last)
            for record in (run, Record(run.archive, run.position, run.drafts, run.drafted)):
                grid = Facts(record, hidden).grid(Prices, wanted, first, last, rows)

                assert numbers(grid) == right
                assert (found := grid.days.tolist()) == sorted({day for day in found if first <= day <= last})
                assert {day for day in also or () if first <= day <= last} <= {*found}
                # A market changes its grid.
                grid.values[:] = 0


def test_one_sheet_serves_many_grids_and_each_notes_only_its_own_question():
    run = Record().plus([block({(MONDAY, "A"): 1, (TUESDAY, "B"): 2})]).sharing()
    with mock.patch.object(grids, "laid", wraps=grids.laid) as laid:
        for id_, day, close in (("A", MONDAY, 1), ("B", TUESDAY, 2)):
            grid = Facts(run.noting(log := QuestionLog())).grid(Prices, [id_], day, day)

            assert numbers(grid) == {(day, id_): close}
            assert log.questions() == Questions((Question(Prices.TOPIC, None, True, day, day),), (id_,))
    assert laid.call_count == 1


def test_the_levels_of_an_index_are_prices_in_a_run_too(desk):
    securities(desk, "A")
    define(desk)
    weights(desk, A=1)
    prices(desk, A=[10, 11])
    desk.close("IDX")
    known = Facts(desk._ledger.read().sharing())

    for id_, close in (("A", 11), ("IDX", 1100), ("IDX:PR", 1100)):
        assert numbers(known.grid(Prices, [id_], TUESDAY, TUESDAY)) == {(TUESDAY, id_): close}
