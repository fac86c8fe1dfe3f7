"""A committee of three, and motions that it carries."""

from datetime import date

from tests.story import MONDAY

MEMBERS = ("chair", "member-a", "member-b")


def committee(desk, name="oversight"):
    desk.committee.form(name, MEMBERS, on=date(2020, 1, 1))


def approve(desk, kind, index="IDX", on=MONDAY, title="As discussed", **terms):
    return desk.committee.propose(kind, index, title, on=on, votes={"chair": "for", "member-a": "for"}, **terms)
