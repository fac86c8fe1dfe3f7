"""Keys, and a folder of signed checkpoints: adding to it, and holding the ledger to it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from indexdesk.access.files import File
from ledger.errors import BadInput, Fault
from ledger.signatures import SignedCheckpoint
from ledger.store.integrity import Break, breaks
from ledger.store.journal import Journal

PASSWORD = "INDEXDESK_KEY_PASSWORD"
_SUFFIX = ".checkpoint"


def make_key(path: Path) -> Path:
    """Write a private key that only its owner can read and, beside it, the public one, whose path is returned."""
    public = path.with_name(f"{path.name}.pub")
    if path.exists() or public.exists():
        raise BadInput(f"{path if path.exists() else public} exists, and a key is never overwritten.")
    if not path.parent.is_dir():
        raise BadInput(f"Cannot create {path}: name a file in a folder that exists.")
    key, password, pem = Ed25519PrivateKey.generate(), _password(), serialization.Encoding.PEM
    protection = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as out:
        out.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, protection))
    public.write_bytes(key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return public


def sign(journal: Journal, folder: Path, key_file: Path, actor: str) -> Path:
    """Sign the last commit, unless the ledger is broken or contradicts an earlier checkpoint."""
    key = _private_key(key_file)
    earlier = _files(folder)
    head = journal.head()
    if not head:
        raise BadInput("The ledger is empty, so there is nothing to sign.")
    for position, cause in (*breaks(journal), *_contradictions(journal, earlier, keys=None)):
        raise Fault(f"Nothing was signed. Commit {position}: {cause}.")
    checkpoint = SignedCheckpoint.of(journal.commit(head), datetime.now(UTC), actor, key)
    path = folder / f"{head:012}-{checkpoint.public_key[:8]}{_SUFFIX}"
    return path if path.exists() else File(path.name, checkpoint.model_dump_json(indent=2).encode() + b"\n").save(path)


def held_to(journal: Journal, folder: Path, key_files: Sequence[Path]) -> tuple[int, list[Break]]:
    """The last position that the folder's checkpoints vouch for, and each one that fails."""
    keys = [_public_key(each) for each in key_files]
    if not folder.is_dir():
        raise BadInput(f"There is no folder {folder}.")
    if not (files := _files(folder)):
        return 0, [Break(0, f"{folder} holds no signed checkpoint, so nothing vouches for the ledger")]
    if found := list(_contradictions(journal, files, keys)):
        return 0, found
    return max(each.position for each in files.values() if each), []


def _files(folder: Path) -> dict[str, SignedCheckpoint | None]:
    """A folder's checkpoints. Read them before the ledger's head, or one signed meanwhile would lie beyond its end."""
    found: dict[str, SignedCheckpoint | None] = {}
    for file in sorted(folder.glob(f"*{_SUFFIX}")):
        try:
            found[file.name] = SignedCheckpoint.model_validate_json(file.read_bytes())
        except ValueError:
            found[file.name] = None
    return found


def _contradictions(
    journal: Journal, files: dict[str, SignedCheckpoint | None], keys: Sequence[Ed25519PublicKey] | None
) -> Iterator[Break]:
    head = journal.head()
    for name, signed in files.items():
        if signed is None:
            yield Break(0, f"the checkpoint {name} cannot be read")
        elif keys is not None and not any(signed.is_signed_by(key) for key in keys):
            yield Break(signed.position, f"the checkpoint {name} was changed, or signed with a key that was not given")
        elif signed.position > head:
            yield Break(signed.position, f"it was signed in {name}, but the ledger ends at {head}: its end was cut off")
        elif journal.commit(signed.position).hash != signed.hash:
            yield Break(signed.position, f"{name} signed another hash: the ledger was rewritten, or is another one")


def _private_key(path: Path) -> Ed25519PrivateKey:
    pem = _contents(path)
    try:
        key = serialization.load_pem_private_key(pem, _password() if b"ENCRYPTED" in pem else None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        if b"ENCRYPTED" in pem:
            raise BadInput(f"{path} is encrypted. Put its password in {PASSWORD}.") from None
    else:
        if isinstance(key, Ed25519PrivateKey):
            return key
    raise BadInput(f"{path} is not an Ed25519 private key in PEM. Make one with `indexdesk checkpoint keygen`.")


def _public_key(path: Path) -> Ed25519PublicKey:
    try:
        if isinstance(key := serialization.load_pem_public_key(_contents(path)), Ed25519PublicKey):
            return key
    except (ValueError, UnsupportedAlgorithm):
        pass
    raise BadInput(f"{path} is not an Ed25519 public key in PEM.")


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BadInput(f"Cannot read the key {path}: {error.strerror}.") from None


def _password() -> bytes | None:
    return os.fsencode(os.environ.get(PASSWORD, "")) or None
