"""A selection's candidates are stored in columns, and read back as they were."""

import json
from decimal import Decimal

from hypothesis import example, given, settings
from hypothesis import strategies as st

from ledger.events.selections import Candidate, SelectionMade
from tests.story import FRIDAY, WEDNESDAY

texts = st.text(st.sampled_from('ab 007\n"٣é,'), max_size=8)
candidates = st.builds(
    Candidate,
    id=st.sampled_from(["A", "B", "7", "C 1"]),
    weight=st.none() | st.sampled_from([Decimal(0), Decimal("0.10"), Decimal("1E-14")]),
    rule=texts,
    reason=texts,
    scores=st.dictionaries(st.sampled_from("xyz"), st.floats(allow_nan=False, allow_infinity=False)),
    workings=st.lists(texts, max_size=2).map(tuple),
)


def made(rows):
    return SelectionMade(index="IDX", day=WEDNESDAY, rebalance=FRIDAY, candidates=rows)


@settings(max_examples=60)
@given(st.lists(candidates, max_size=4, unique_by=lambda each: each.id))
@example([Candidate(id="A", weight=Decimal("0.10"), rule="007", reason="is 01 of 20", scores={"x": 0.0, "y": 5e-324})])
def test_each_version_gives_back_every_text_and_digit(rows):
    as_rows = [each.model_dump(mode="json", exclude_none=True) for each in rows]
    first = {"index": "IDX", "day": str(WEDNESDAY), "rebalance": str(FRIDAY), "candidates": as_rows}
    for state in (made(rows).encode(), b"1\n" + json.dumps(first).encode()):
        read = SelectionMade.decode(state)

        assert [each.model_dump(mode="json", exclude_none=True) for each in read.candidates] == as_rows
        assert read.weights == {each.id: each.weight for each in rows if each.weight}


def test_a_wording_is_stored_once():
    rows = [Candidate(id=f"S{nth}", rule="pick", reason=f"it is number {nth} of 50", scores={}) for nth in range(50)]

    assert made(rows).encode().count(b"it is number") == 1
