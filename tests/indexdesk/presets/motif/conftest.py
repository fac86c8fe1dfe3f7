import shutil

import pytest

from indexdesk import Desk
from tests.indexdesk.presets.motif.world import START, World


@pytest.fixture(scope="session")
def with_calendars(new_ledger):
    """Recording New York's and London's calendars takes longer than most of these tests."""
    with Desk(ledger := new_ledger()) as desk:
        desk.define({"extends": "motif-aging-of-america", "id": "UNUSED", "start": START})
    return ledger


@pytest.fixture
def db(with_calendars, tmp_path):
    return shutil.copy(with_calendars, tmp_path / "ledger.db")


@pytest.fixture
def world(desk, tmp_path):
    return World(desk, tmp_path)
