"""Snapshots and the quick way through dividends change speed, and nothing else."""

import base64
import hashlib
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

from indexdesk import Desk, Stopped
from projections.history.official import OfficialHistory
from projections.levels.shortcuts import day_by_day
from projections.levels.variant import calculate_variant
from tests.selecting import by_rules
from tests.story import MONDAY, action, define, levels, prices, securities, weekday, weights


def sql(db, statement):
    with closing(sqlite3.connect(db)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def published(desk):
    """A and B at half each, closed one day at a time through day 3. Day 4's prices are in."""
    securities(desk, "A", "B", "OTHER")
    define(desk)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 102, 104, 106, 108], B=[50, 50, 50, 50, 50])
    for nth in range(4):
        desk.close("IDX", through=weekday(nth))
    return desk


def resumed_from(desk, day):
    states = OfficialHistory.decided(desk._ledger.read(), "IDX").replay(day, since=day).resumed
    return states["PR"].day if states else None


def test_a_close_continues_from_the_day_before(published):
    assert resumed_from(published, weekday(4)) == weekday(3)


def test_a_snapshot_never_hides_a_correction(published):
    prices(published, correct=True, A=[80])
    assert resumed_from(published, weekday(4)) is None
    with pytest.raises(Stopped, match="A correction is open"):
        published.close("IDX")

    published.recalculate("IDX", reason="The first close was wrong")
    published.close("IDX")

    # 500 × 108 / 80 + 500
    assert levels(published)[-1] == "1175.00"
    assert published.audit("IDX", weekday(2)).matches


def test_a_late_fact_sets_aside_only_the_snapshots_from_its_day_on(published):
    action(published, "split", "A", weekday(3), ratio=2)

    assert resumed_from(published, weekday(4)) == weekday(2)


def test_late_facts_about_other_securities_leave_a_snapshot_in_use(published):
    prices(published, OTHER=[1, 2, 3])
    action(published, "split", "OTHER", weekday(1), ratio=2)

    assert resumed_from(published, weekday(4)) == weekday(3)


def test_weights_that_were_fixed_before_a_snapshot_set_it_aside(published):
    weights(published, weekday(4), fixing_date=weekday(2), A=0.8, B=0.2)
    prices(published, weekday(5), A=[216], B=[50])
    published.close("IDX")

    # At the rebalance A is 0.8 × 108 / 104 against B's 0.2, and then it doubles.
    a = 0.8 * 108 / 104
    assert levels(published)[-1] == f"{1040 * (2 * a + 0.2) / (a + 0.2):.2f}"


@pytest.mark.parametrize("harm", ["DROP TABLE disposable_snapshots", "UPDATE disposable_snapshots SET state = x'00'"])
def test_snapshots_can_be_lost_or_damaged(published, db, harm):
    sql(db, harm)

    with Desk(db) as desk:
        desk.close("IDX")
        assert levels(desk) == ["1000.00", "1010.00", "1020.00", "1030.00", "1040.00"]
        assert resumed_from(desk, weekday(5)) == weekday(4)


def test_an_edited_snapshot_changes_no_answer_even_with_its_checksums_made_again(published, db):
    [(stored,)] = sql(db, f"SELECT state FROM disposable_snapshots WHERE day = '{weekday(3)}'")
    held = published.holdings("IDX", weekday(3), at="next-open")
    # A and B are held in the ratio 1:2. Make that 2:1.
    shares = np.array([float(each.shares) for each in held])
    true, false = (base64.b64encode(each.astype("<f8").tobytes()) for each in (shares, shares[::-1]))
    assert true in zlib.decompress(stored)
    edited = zlib.decompress(stored).replace(true, false)
    row = f"state = x'{zlib.compress(edited).hex()}', seal = '{hashlib.sha256(edited).hexdigest()}'"
    sql(db, f"UPDATE disposable_snapshots SET {row} WHERE day = '{weekday(3)}'")

    with Desk(db) as desk:
        assert resumed_from(desk, weekday(4)) == weekday(2)
        assert desk.holdings("IDX", weekday(3), at="next-open") == held
        desk.close("IDX")
        assert levels(desk)[-1] == "1040.00"


def test_a_snapshot_of_another_day_or_index_is_not_taken_for_this_one(published, db):
    older = f"(SELECT state FROM disposable_snapshots WHERE day = '{weekday(1)}')"
    sql(db, f"UPDATE disposable_snapshots SET state = {older} WHERE day = '{weekday(3)}'")

    with Desk(db) as desk:
        assert resumed_from(desk, weekday(4)) == weekday(2)


def test_the_news_of_an_ordinary_day_leaves_the_last_snapshot_in_use(desk):
    securities(desk, "A", "B", "OTHER")
    define(desk, variants=["PR", "NTR"], calendar="XNYS", disruption={"method": "indicative", "missing_close": True})
    desk.import_("taxes", [{"from": MONDAY, "country": "US", "rate": 30}])
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 102, 104], B=[50] * 3)
    action(desk, "dividend", "A", weekday(1), amount=1)
    desk.disruption.declare(security="B", since=weekday(1), reason="Halted")
    desk.close("IDX")

    securities(desk, "NEW")
    prices(desk, weekday(3), A=[52], B=[50], NEW=[7])
    action(desk, "split", "A", weekday(3), ratio=2)
    weights(desk, weekday(4), fixing_date=weekday(3), A=0.5, NEW=0.5)
    desk.import_("taxes", [{"from": weekday(3), "country": "US", "rate": 15}])
    desk.disruption.lift(security="B", on=weekday(3))
    desk.disruption.declare(security="OTHER", since=weekday(3), reason="Halted")

    assert resumed_from(desk, weekday(3)) == weekday(2)


def test_verify_and_fresh_read_no_snapshot(published, monkeypatch):
    monkeypatch.setattr(
        "projections.history.snapshots.Snapshots.latest", lambda *_: pytest.fail("a snapshot was looked for")
    )

    assert published.verify().ok
    assert levels(published, fresh=True) == levels(published, view="corrected") == levels(published)


def test_a_price_carried_through_a_spin_off_is_the_same_when_resuming(desk):
    securities(desk, "PARENT", "CHILD", "B")
    define(desk)
    weights(desk, PARENT=0.5, B=0.5)
    prices(desk, PARENT=[100] * 20, B=[10] * 45, CHILD=[20] + [None] * 20 + [20] * 24)
    action(desk, "spin_off", "PARENT", weekday(20), ratio=1, other_id="CHILD")
    desk.disruption.declare(security="CHILD", since=weekday(1), lifted=weekday(21), reason="Trading is halted")

    desk.close("IDX", through=weekday(35))
    desk.close("IDX", through=weekday(40))

    assert set(levels(desk)) == {"1000.00"}


@pytest.mark.parametrize("formula", ["divisor", "price", "shares"])
@pytest.mark.parametrize("places", [{}, {"divisor": 6}])
def test_dividends_taken_together_give_the_same_bits_as_one_at_a_time(desk, formula, places):
    random, ids = np.random.default_rng(3), [f"S{nth:02}" for nth in range(40)]
    securities(desk, *ids)
    desk.import_(
        "taxes", [{"from": MONDAY, "country": "US", "rate": 30}, {"from": weekday(30), "country": "US", "rate": 15}]
    )
    define(desk, formula=formula, variants=["PR", "NTR", "GTR"], rounding=places)
    weights(desk, **dict.fromkeys(ids[:25], 4))
    prices(desk, **{id_: random.uniform(90, 110, 60).round(2).tolist() for id_ in ids})
    cells = random.choice(59 * 40, 300, replace=False)
    rows = [
        {"ex_date": weekday(1 + int(cell) // 40), "id": ids[cell % 40], "type": "dividend", "amount": 0.37}
        for cell in cells
    ]
    desk.import_("actions", rows)

    (period,) = OfficialHistory(desk._ledger.read(), "IDX").replay(weekday(59)).periods

    assert len(period.variants["PR"].spans) < 5
    for variant, quick in period.variants.items():
        slow = calculate_variant(period.inputs, variant, None, day_by_day)
        assert len(slow.spans) > 50
        assert quick.divisors == slow.divisors
        assert np.array_equal(quick.values, slow.values, equal_nan=True)


def test_weights_that_replace_a_selection_set_aside_the_snapshot_of_its_close(desk):
    """A and B are selected on Wednesday for Friday. The weights are replaced by A alone, which then doubles."""
    securities(desk, "A", "B")
    by_rules(desk, weights={"method": "equal"})
    prices(desk, A=[10] * 5 + [20], B=[10] * 6)
    desk.close("IDX", through=weekday(2))

    desk.import_(
        "weights", [{"date": weekday(4), "index": "IDX", "id": "A", "weight": 1}], correct=True, reason="B is out"
    )
    desk.recalculate("IDX", reason="New weights")
    desk.close("IDX")

    assert levels(desk)[-1] == "2000.00"
    assert desk.verify().ok


def test_a_close_that_has_to_replay_earlier_quarters_keeps_their_snapshots_again(desk, db):
    securities(desk, "A")
    define(desk)
    weights(desk, A=1)
    prices(desk, A=range(100, 170))
    desk.close("IDX", through=weekday(68))
    sql(db, "DELETE FROM disposable_snapshots")

    desk.close("IDX")
    # Day 59 is Friday 29 March, the last of the quarter.
    assert resumed_from(desk, weekday(62)) == weekday(59)

    prices(desk, weekday(61), correct=True, A=[200])
    assert resumed_from(desk, weekday(62)) == weekday(59)
    prices(desk, weekday(59), correct=True, A=[200])
    assert resumed_from(desk, weekday(62)) is None
