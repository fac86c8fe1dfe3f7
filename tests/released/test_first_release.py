"""What release 0.1.0 made, besides its ledger: evidence packs, a checkpoint, and a level that it calculated wrongly.

The checkpoint and the packs that are named for an index are of `format-0001.db.gz`. The other packs lack events that a
replay now asks for: those since share counts from long before the start, a schedule's calendar, and volumes.
"""

import gzip
import shutil

import pytest

from indexdesk import Desk, Stopped
from tests.governance import approve, committee
from tests.released.make import HERE
from tests.released.test_released import unpacked
from tests.story import MONDAY, levels, prices, weekday

MADE = HERE / "0.1.0"


@pytest.mark.parametrize("name", ["IDX", "RISK", "OUTER", "TOP", "early-shares", "frozen-leaver", "still-close"])
def test_its_evidence_packs_verify(name):
    checked = Desk.verify_evidence(MADE / f"{name}-evidence.zip")

    assert list(checked.flaws) == []
    assert checked.scope.engine == "indexdesk 0.1.0"


def test_its_checkpoint_vouches_for_its_ledger_after_this_release_has_written_to_it(tmp_path):
    with Desk(unpacked("format-0001", tmp_path), "operator") as desk:
        signed = desk.position
        prices(desk, weekday(40), **{id_: [100] for id_ in "ACDEP"}, B=[50])
        desk.import_("fx", [{"date": weekday(40), "base": "GBP", "quote": "USD", "rate": 1.25}])
        assert [each.days for each in desk.close("IDX", "RISK", "TOP")] == [1, 1, 1]

        found = desk.verify(checkpoints=MADE / "checkpoints", public_keys=[MADE / "key.pub"])

    assert (found.ok, found.signed_through) == (True, signed)


@pytest.fixture
def miscalculated(tmp_path):
    """Pending weights in A and C were replaced by A and B. The close traded the old ones, and C then fell a tenth.

    Neither A nor B ever moves, so every level should be 1000. The stale snapshots are still in the file.
    """
    with gzip.open(MADE / "miscalculated.db.gz") as packed, (tmp_path / "old.db").open("wb") as file:
        shutil.copyfileobj(packed, file)
    with Desk(tmp_path / "old.db", "operator").init() as desk:
        assert levels(desk)[-1] == "950.00"
        yield desk


def test_a_level_that_it_miscalculated_is_an_open_correction(miscalculated):
    [finding], [impact] = miscalculated.verify().findings, miscalculated.impact(all=True)

    assert "published as 950.00" in finding.problem
    assert "calculation error" in finding.problem
    assert (impact.fact_class, impact.treatment, impact.cause) == (
        "event",
        "restate",
        f"A calculation error in commit {finding.commit}",
    )
    assert "A calculation error is open" in miscalculated.daily_files("IDX").notes[0]
    with pytest.raises(Stopped, match="A correction is open"):
        miscalculated.close("IDX")


def test_it_is_restated_and_then_verifies(miscalculated):
    [notice] = miscalculated.recalculate(all=True, reason="The wrong weights were traded")
    miscalculated.close("IDX")
    found = miscalculated.verify()

    assert [(str(each.old_level), str(each.new_level)) for each in notice.levels] == [("950.00", "1000.00")]
    assert levels(miscalculated) == levels(miscalculated, fresh=True) == ["1000.00"] * 8
    assert levels(miscalculated, view="published")[6] == "950.00"
    assert found.ok
    assert ["published as 950.00" in each.problem for each in found.repaired] == [True]
    assert miscalculated.audit("IDX", weekday(6)).matches


def test_the_committee_may_let_it_stand_and_go_forward(miscalculated, tmp_path):
    committee(miscalculated)
    approve(miscalculated, "correction", on=weekday(6), treatment="forward")
    miscalculated.close("IDX")

    assert levels(miscalculated)[5:] == ["1000.00", "950.00", "1000.00"]
    assert miscalculated.verify().ok
    audit = miscalculated.audit("IDX", weekday(6))
    assert not audit.matches
    assert any("calculation error" in note for note in audit.notes)
    pack = miscalculated.evidence("IDX", MONDAY, weekday(7)).save(tmp_path / "pack.zip")
    assert Desk.verify_evidence(pack).ok
