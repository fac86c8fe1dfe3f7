"""Signed checkpoints: a key holder's word that the ledger had this hash at this position.

The chain shows that no commit was changed. Only something kept outside it shows that its end was not cut off, and that
it was not written anew from some commit on.
"""

from __future__ import annotations

import json
from datetime import datetime
from typing import Annotated, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import Field

from ledger.chain import Commit
from ledger.values import Frozen


class SignedCheckpoint(Frozen):
    position: Annotated[int, Field(ge=1)]
    hash: str
    signed_at: str
    signed_by: str
    # Both in hexadecimal. The key is named for people; a check trusts only the keys that it is given.
    public_key: str
    signature: str

    @classmethod
    def of(cls, commit: Commit, now: datetime, actor: str, key: Ed25519PrivateKey) -> Self:
        unsigned = cls(
            position=commit.position,
            hash=commit.hash,
            signed_at=now.isoformat(timespec="seconds"),
            signed_by=actor,
            public_key=key.public_key().public_bytes_raw().hex(),
            signature="",
        )
        return unsigned.model_copy(update={"signature": key.sign(unsigned._message()).hex()})

    def is_signed_by(self, key: Ed25519PublicKey) -> bool:
        try:
            key.verify(bytes.fromhex(self.signature), self._message())
        except (InvalidSignature, ValueError):
            return False
        return True

    def _message(self) -> bytes:
        parts = ["indexdesk checkpoint 1", self.position, self.hash, self.signed_at, self.signed_by, self.public_key]
        return json.dumps(parts, separators=(",", ":")).encode()
