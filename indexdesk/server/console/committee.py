"""The committee: proposing, voting, deciding and the minutes."""

from __future__ import annotations

from itertools import groupby
from typing import Annotated, Any

from fastapi import Depends, Form
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.types import Change, Document, RuleSetting
from indexdesk.server.api import exports
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View, lines
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import AMotion, AnIndex, Caller, CallersDesk
from ledger.errors import BadInput

router = routes("/committee")
MEMBERS = allow("committee", commits=True)
TERMS = InternalDesk.motion_terms()
# What is amended most comes first, and open.
_USUAL = {
    ("composition", "pick"): "Members and weights",
    ("composition", "limits"): "Members and weights",
    ("composition", "weights"): "Members and weights",
    ("composition", "screens"): "Screens",
    ("schedule",): "Schedule",
    ("rounding",): "Rounding",
}
_OTHERS = {"composition": "Scores and other rules of selection", "actions": "Corporate actions"}


async def _terms(request: Request, kind: Field) -> dict[str, Any]:
    """The fields of the form that this kind of motion has. Tables are written in TOML."""
    form = await request.form()
    given = {name: text for name in TERMS.get(kind, ()) if (text := str(form.get(name, "")).strip())}
    tables: dict[str, Any] = {
        name: Document.parse(given[name], name).data for name in ("changes", "weights") if name in given
    }
    return {"kind": kind, **given, **tables}


async def _details(
    index: Field, title: Field, committee: Field = "", short_notice: Field = "", rationale: Field = ""
) -> dict[str, Any]:
    """The fields of the form that every motion has."""
    texts = {"committee": committee, "short_notice": short_notice, "rationale": rationale.replace("\r\n", "\n")}
    return {"index": index, "title": title} | {name: text.strip() or None for name, text in texts.items()}


async def _typed(request: Request) -> dict[str, str]:
    form = await request.form()
    return {name.removeprefix("set."): str(text) for name, text in form.items() if name.startswith("set.")}


Terms = Annotated[dict[str, Any], Depends(_terms)]
Details = Annotated[dict[str, Any], Depends(_details)]
Typed = Annotated[dict[str, str], Depends(_typed)]


@router.get("", openapi_extra=ANYONE)
def committee(view: View, kind: str = "judgement", index: str = "") -> Response:
    seats = view.desk.committee.members(on=view.today, as_of=view.position)
    return view.page(
        "committee",
        motions=view.desk.committee.motions(as_of=view.position)[::-1],
        committees={name: list(members) for name, members in groupby(seats, key=lambda seat: seat.committee)},
        indices=view.ledger.index_ids(),
        terms=TERMS,
        today=view.today,
        chosen={"kind": kind, "index": index},
    )


router.get("/discretion", openapi_extra=allow("auditor", "committee"))(exports.discretion)


@router.post("/seats", openapi_extra=allow("administrator", commits=True))
def seats(
    desk: CallersDesk,
    go_to: GoTo,
    committee: Field,
    joins: Field = "",
    leaves: Field = "",
    quorum: Annotated[int | None, Form(ge=1, le=10_000)] = None,
) -> Response:
    if any(seat.committee == committee for seat in desk.committee.members()):
        desk.committee.change(committee, joins=lines(joins), leaves=lines(leaves), quorum=quorum)
    elif lines(leaves):
        raise BadInput(f"There is no committee {committee} for anyone to leave.")
    else:
        desk.committee.form(committee, lines(joins), quorum=quorum)
    return go_to("committee")


@router.post("/motions", openapi_extra=MEMBERS)
def propose(desk: CallersDesk, go_to: GoTo, terms: Terms, details: Details) -> Response:
    return go_to("committee", "motions", desk.committee.propose(**details, **terms))


@router.get("/amendments", openapi_extra=allow("committee"))
def amendment_form(view: View, index: AnIndex) -> Response:
    sections: dict[str, dict[tuple[str, ...], list[RuleSetting]]] = {title: {} for title in _USUAL.values()}
    for each in view.desk.rule_settings(index.id, view.position):
        other = _OTHERS.get(each.path[0]) or each.path[0].replace("_", " ").capitalize()
        title = _USUAL.get(each.path[:2]) or _USUAL.get(each.path[:1], other)
        sections.setdefault(title, {}).setdefault(each.path[1:-1], []).append(each)
    committees = sorted({seat.committee for seat in view.desk.committee.members(as_of=view.position)})
    return view.page("amendment", index=index, sections=sections, usual=[*_USUAL.values()], committees=committees)


@router.post("/amendments", openapi_extra=MEMBERS)
def propose_amendment(desk: CallersDesk, go_to: GoTo, typed: Typed, details: Details, effective: Field) -> Response:
    changes = desk.typed_changes(desk.rule_settings(details["index"]), typed)
    return propose(desk, go_to, {"kind": "amend", "effective": effective, "changes": changes}, details)


@router.get("/motions/{motion}", openapi_extra=ANYONE)
def motion(view: View, user: Caller, motion: AMotion, back_test: bool = False, latest: bool = False) -> Response:
    """The page comes without the back-test, and its script then asks for the page with it."""
    committee, as_of = view.desk.committee, view.position
    file = committee.show(motion.id, as_of=as_of)
    seats = committee.members(on=file.motion.decided or view.today, as_of=as_of)
    effect = None
    if user.has("committee"):
        effect = committee.effect(motion.id, back_test=back_test, latest=latest, as_of=as_of)
    return view.page(
        "motion",
        effect=effect,
        back_test=back_test,
        latest=latest,
        marked=lambda rule: Change(*rule).marked(),
        motion=file.motion,
        terms=file.terms,
        rationale=file.rationale,
        quorum=file.quorum,
        discussion=file if user.has("committee") else None,
        seats=[each for each in seats if each.committee == file.motion.committee],
        announcement=committee.announcement(motion.id, as_of=as_of) if motion.closed_in else None,
        decided_in=motion.closed_in,
    )


@router.post("/motions/{motion}/votes", openapi_extra=MEMBERS)
def vote(desk: CallersDesk, go_to: GoTo, motion: AMotion, choice: Field) -> Response:
    desk.committee.vote(motion.id, choice)
    return go_to("committee", "motions", motion.id)


@router.post("/motions/{motion}/minutes", openapi_extra=MEMBERS)
def minutes(desk: CallersDesk, go_to: GoTo, motion: AMotion, text: Field) -> Response:
    desk.committee.minutes(motion.id, text.replace("\r\n", "\n"))
    return go_to("committee", "motions", motion.id)


@router.post("/motions/{motion}/decision", openapi_extra=MEMBERS)
def decide(
    desk: CallersDesk, go_to: GoTo, motion: AMotion, short_notice: Field = "", confirmed: Field = ""
) -> Response:
    if not confirmed and (missing := desk.committee.show(motion.id).could_turn):
        raise BadInput(
            f"The missing vote of {', '.join(missing)} could change the result. Reload the page to confirm the count."
        )
    desk.committee.decide(motion.id, short_notice=short_notice or None)
    return go_to("committee", "motions", motion.id)


@router.post("/motions/{motion}/withdrawal", openapi_extra=MEMBERS)
def withdraw(desk: CallersDesk, go_to: GoTo, motion: AMotion, reason: Field = "") -> Response:
    desk.committee.withdraw(motion.id, reason=reason)
    return go_to("committee", "motions", motion.id)
