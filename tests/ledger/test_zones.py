"""A ledger reads the same whichever time zones a machine has."""

from datetime import UTC, datetime

import pytest

from indexdesk import BadInput, Fault
from ledger.rulebook.intraday import Hours
from ledger.values import STORED
from tests.story import define


def hours(zone):
    return {"opens": "09:00", "closes": "17:00", "timezone": zone}


@pytest.mark.parametrize("zone", ["localtime", "posixrules", "right/UTC", "posix/Europe/Berlin", "europe/berlin"])
def test_a_zone_that_only_some_machines_have_is_refused(desk, zone):
    with pytest.raises(BadInput, match="is not a time zone such as"):
        define(desk, intraday=hours(zone))


def test_a_zone_on_record_that_this_machine_lacks_is_no_damage(desk, db, cli, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("ledger.rulebook.zones._portable", lambda: {"Mars/Olympus"})
        define(desk, intraday=hours("Mars/Olympus"))

    assert "IDX" in cli("indices").out
    cli("verify")
    with pytest.raises(Fault, match="does not know the time zone 'Mars/Olympus'"):
        Hours.model_validate(hours("Mars/Olympus"), context=STORED).day(datetime.now(UTC))
