"""A ledger that any release has stored opens, whole, in this one."""

import gzip
import json

import pytest

from indexdesk import Desk
from indexdesk.access.open_ledger import OpenLedger
from ledger.events import TOPICS
from ledger.store.schema import FORMATS
from tests.released.make import HERE, contents

NAMES = sorted(path.stem for path in HERE.glob("*.json"))


def unpacked(name, folder):
    path = folder / "released.db"
    path.write_bytes(gzip.decompress((HERE / f"{name}.db.gz").read_bytes()))
    with Desk(path) as desk:
        desk.init()
    return path


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_it_opens_verifies_and_can_be_audited(name, database, tmp_path, request):
    location = unpacked(name, tmp_path)
    if database == "postgresql":
        with Desk(request.getfixturevalue("postgres")) as desk:
            desk.restore(location)
        location = request.getfixturevalue("postgres")

    with Desk(location) as desk:
        stored = json.loads((HERE / f"{name}.json").read_text())
        assert contents(desk, stored["last levels"]) == stored
        assert list(desk.verify(selections=True).findings) == []
        assert desk.audit("RISK", "2024-03-01", variant="ER").matches


@pytest.mark.parametrize("name", NAMES)
def test_every_event_in_it_can_be_read(name, tmp_path):
    ledger = OpenLedger(unpacked(name, tmp_path))
    record = ledger.read()
    events = [event for kind in TOPICS.values() for _, event in record.entries(kind)]

    assert len(events) == sum(len(commit.digests) for commit in ledger.journal.commits(0, record.position))
    if name == NAMES[-1]:
        assert name.startswith(f"format-{FORMATS[-1]}")
        assert {event.TOPIC for event in events} == {*TOPICS} - {"commit"}
