"""A write that is sent again under the same key gets its first answer, and is not carried out again."""

from __future__ import annotations

import json
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import delete, insert, select, update
from sqlalchemy.exc import IntegrityError
from starlette.responses import Response

from indexdesk.desk.internal import InternalDesk
from indexdesk.server.refusals import Refusal
from indexdesk.server.tables import REQUESTS

KEPT = timedelta(days=7)


class Attempt(NamedTuple):
    """Keys are each user's own. The claim is stored before the work begins, so it outlasts a crash."""

    desk: InternalDesk
    sender: str
    key: str
    fingerprint: str

    def claim(self) -> Response | None:
        """The earlier answer, or nothing if this attempt is the first and may go ahead."""
        if not 0 < len(self.key) <= 200:
            raise Refusal(422, "bad-input", "An Idempotency-Key has 1 to 200 characters.")
        now, position = datetime.now(UTC), self.desk.position
        claim = {"sender": self.sender, "key": self.key, "fingerprint": self.fingerprint, "position": position}
        with self.desk.transaction() as connection:
            try:
                connection.execute(delete(REQUESTS).where(REQUESTS.c.received_at < now - KEPT))
                connection.execute(insert(REQUESTS).values(**claim, received_at=now))
            except IntegrityError:
                connection.rollback()
            else:
                return None
        with self.desk.transaction() as connection:
            first = connection.execute(select(REQUESTS).filter_by(sender=self.sender, key=self.key)).first()
        if first is None:
            return self.claim()
        if first.fingerprint != self.fingerprint:
            raise Refusal(422, "key-reused", "This Idempotency-Key was used for another request.")
        if first.status is None:
            raise Refusal(
                409,
                "in-progress",
                "The first request with this key has not been answered. Try again shortly. If the server stopped "
                f"meanwhile, the commits after position {first.position} show whether it was recorded.",
                headers={"Retry-After": "1"},
            )
        return Response(first.body, first.status, json.loads(first.headers) | {"Idempotent-Replay": "true"})

    def settle(self, answer: Response) -> None:
        """Keep the answer. A failure that recorded nothing frees the key, so that a retry can succeed."""
        mine = REQUESTS.c.sender == self.sender, REQUESTS.c.key == self.key
        with self.desk.transaction() as connection:
            began = connection.scalar(select(REQUESTS.c.position).where(*mine))
        frees = answer.status_code >= 400 and not self.desk.has_committed(self.sender, after=began or 0)
        headers = {name: value for name, value in answer.headers.items() if name in ("content-type", "location")}
        kept = update(REQUESTS).values(status=answer.status_code, headers=json.dumps(headers), body=bytes(answer.body))
        with self.desk.transaction() as connection:
            connection.execute((delete(REQUESTS) if frees else kept).where(*mine))
