import json
import sqlite3
from contextlib import closing

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from indexdesk import BadInput, Desk, Fault
from tests.story import prices, securities


@pytest.fixture
def signed(filled, cli, tmp_path):
    """The options with which `verify` checks a checkpoint of commit 5."""
    cli("checkpoint", "keygen", tmp_path / "key")
    cli("checkpoint", "sign", "--checkpoints", tmp_path / "signed", "--key", tmp_path / "key")
    return "--checkpoints", tmp_path / "signed", "--public-key", tmp_path / "key.pub"


def cut_off(db, position):
    """Remove a commit and all after it, as someone with the run of the database could."""
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("DROP TRIGGER ledger_events_no_delete")
        connection.execute("DROP TRIGGER ledger_catalog_no_delete")
        first = "SELECT min(event_id) FROM ledger_catalog WHERE position = ?"
        connection.execute(f"DELETE FROM ledger_events WHERE id >= ({first})", [position])
        connection.execute("DELETE FROM ledger_catalog WHERE position >= ?", [position])


def test_a_ledger_that_has_only_grown_passes(filled, cli, signed):
    securities(filled, "C")

    assert "through commit 5" in cli("verify", *signed).out


def test_a_tail_that_was_cut_off_passes_the_chain_but_not_the_checkpoint(db, cli, signed):
    cut_off(db, 5)

    cli("verify")
    assert "its end was cut off" in cli("verify", *signed, expect=1).out


def test_a_history_that_was_written_anew_is_found_and_is_not_signed(filled, db, cli, signed, tmp_path):
    cut_off(db, 4)
    prices(filled, A=[100, 150], B=[20, 20])
    filled.close("IDX")

    cli("verify")
    assert "rewritten" in cli("verify", *signed, expect=1).out
    with pytest.raises(Fault, match="Nothing was signed"):
        filled.sign_checkpoint(tmp_path / "signed", key=tmp_path / "key")


def test_a_checkpoint_cannot_be_changed_to_suit(filled, cli, signed, tmp_path):
    (file,) = (tmp_path / "signed").iterdir()
    written = json.loads(file.read_text())

    file.write_text(json.dumps(written | {"position": 4, "hash": filled.log()[3].hash}))
    assert "was changed" in cli("verify", *signed, expect=1).out
    file.write_text("{")
    assert "cannot be read" in cli("verify", *signed, expect=1).out
    file.unlink()
    assert "no signed checkpoint" in cli("verify", *signed, expect=1).out


def test_only_the_keys_that_are_given_count(filled, cli, signed, tmp_path):
    newer = Desk.make_key(tmp_path / "newer")
    securities(filled, "C")
    filled.sign_checkpoint(tmp_path / "signed", key=tmp_path / "newer")

    assert "a key that was not given" in cli("verify", *signed, expect=1).out
    assert "through commit 6" in cli("verify", *signed, "--public-key", newer).out


def test_a_signature_can_be_checked_without_indexdesk(filled, signed, tmp_path):
    (file,) = (tmp_path / "signed").iterdir()
    said = json.loads(file.read_text())
    parts = filled.log()[-1].hash, said["signed_at"], said["public_key"]
    message = '["indexdesk checkpoint 1",5,"{}","{}","operator","{}"]'.format(*parts)

    key = load_pem_public_key((tmp_path / "key.pub").read_bytes())
    assert key.verify(bytes.fromhex(said["signature"]), message.encode()) is None


def test_keys_are_kept_safe(filled, tmp_path, monkeypatch):
    monkeypatch.setenv("INDEXDESK_KEY_PASSWORD", "correct horse")
    public = Desk.make_key(tmp_path / "key")
    filled.sign_checkpoint(tmp_path, key=tmp_path / "key")
    monkeypatch.delenv("INDEXDESK_KEY_PASSWORD")

    assert (tmp_path / "key").stat().st_mode & 0o777 == 0o600
    with pytest.raises(BadInput, match="never overwritten"):
        Desk.make_key(tmp_path / "key")
    with pytest.raises(BadInput, match="is encrypted"):
        filled.sign_checkpoint(tmp_path, key=tmp_path / "key")
    with pytest.raises(BadInput, match="not an Ed25519 private key"):
        filled.sign_checkpoint(tmp_path, key=public)
    with pytest.raises(BadInput, match="both"):
        filled.verify(checkpoints=tmp_path)
