"""A committee of three, and motions that it carries."""

from datetime import date

from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.committee import motions
from tests.story import MONDAY, TUESDAY

MEMBERS = ("chair", "member-a", "member-b")


def committee(desk, name="oversight"):
    desk.committee.form(name, MEMBERS, on=date(2020, 1, 1))


def approve(desk, kind, index="IDX", on=MONDAY, title="As discussed", **terms):
    return desk.committee.propose(kind, index, title, on=on, votes={"chair": "for", "member-a": "for"}, **terms)


def hold_an_old_meeting(desk, rejected):
    """It sets A's price for Tuesday and rejects a motion of this title. Release 0.1 put both titles in the summary."""
    ayes, noes = (dict.fromkeys(MEMBERS[:2], choice) for choice in ("for", "against"))
    price = {"kind": "set-price", "effective": TUESDAY, "id": "A", "price": 90, "title": "A bad print", "votes": ayes}
    items = [price, {"kind": "judgement", "title": rejected, "votes": noes}]
    meeting = Document({"motion": [each | {"index": "IDX"} for each in items]})

    def draft(record):
        held = motions.hold_meeting(record, meeting, None, "secretary")
        return held._replace(summary=f"{held.summary}: {rejected}")

    desk._write("", draft)
