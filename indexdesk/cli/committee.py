"""`indexdesk committee`."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from indexdesk.cli.shared import (
    AsOf,
    Format,
    Index,
    On,
    OptionalIndex,
    Reason,
    Style,
    day_option,
    desk,
    group,
    show,
    tell,
)
from ledger.errors import BadInput

if TYPE_CHECKING:
    from indexdesk.desk import Desk

app = group("Committees, motions, votes and minutes.")


def _names(option: str, help: str) -> Any:
    return typer.Option(option, metavar="NAME", help=f"{help} Can be repeated.", show_default=False)


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


Committee = Annotated[str, typer.Argument(metavar="COMMITTEE")]
Motion = Annotated[str, typer.Argument(metavar="MOTION")]
Quorum = Annotated[int | None, _text("N", "How many members must take part in a decision.")]
Since = Annotated[str | None, day_option("--on", "The day from which this holds. Today if not given.")]
ShortNotice = Annotated[str | None, _text("TEXT", "Why the notice period is shortened, where the rulebook allows it.")]
_KINDS = (
    "amend, add, remove, replace, set-price, correction, settle, wait, terminate, rescind, withdraw-days, "
    "judgement, review, consultation or complaint."
)


@app.command()
def form(
    context: typer.Context,
    committee: Committee,
    member: Annotated[list[str], _names("--member", "A member.")],
    quorum: Quorum = None,
    on: Since = None,
) -> None:
    """Form a committee."""
    desk(context).committee.form(committee, member, quorum=quorum, on=on)
    tell(f"{committee} is formed.")


@app.command()
def change(
    context: typer.Context,
    committee: Committee,
    joins: Annotated[list[str] | None, _names("--joins", "A new member.")] = None,
    leaves: Annotated[list[str] | None, _names("--leaves", "A member who leaves.")] = None,
    quorum: Quorum = None,
    on: Since = None,
    reason: Reason = "",
) -> None:
    """Change a committee's members or quorum."""
    desk(context).committee.change(
        committee, joins=joins or (), leaves=leaves or (), quorum=quorum, on=on, reason=reason
    )
    tell(f"{committee} is changed.")


@app.command()
def members(
    context: typer.Context,
    on: Annotated[str | None, day_option("--on", "Today if not given.")] = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Who sits on each committee."""
    show(style, desk(context).committee.members(on=on, as_of=as_of))


@app.command()
def propose(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    index: Index,
    title: Annotated[str, _text("TEXT", "What is proposed. It is announced if the motion is approved.")],
    rationale: Annotated[str | None, _text("TEXT", "Why it is proposed. That is announced too.")] = None,
    effective: Annotated[str | None, day_option("--effective", "The day on which it takes effect.")] = None,
    changes: Annotated[Path | None, _text("FILE", "amend: a TOML file with the keys that change.")] = None,
    set_: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="amend: one change, in TOML.")
    ] = None,
    id: Annotated[str | None, _text("ID", "add, remove, replace, set-price: the security.")] = None,
    successor: Annotated[str | None, _text("ID", "replace: the entrant.")] = None,
    weight: Annotated[str | None, _text("FRACTION", "add: the entrant's weight, such as 0.04.")] = None,
    shares: Annotated[str | None, _text("N", "add: the entrant's shares.")] = None,
    price: Annotated[str | None, _text("PRICE", "set-price, remove, replace: in the security's currency.")] = None,
    until: Annotated[str | None, day_option("--until", "set-price, wait: the last day on which it holds.")] = None,
    purpose: Annotated[str | None, _text("level|volatility", "set-price: what the price is for.")] = None,
    treatment: Annotated[
        str | None, _text("TREATMENT", "correction: restate, restate-levels, forward or leave.")
    ] = None,
    commit: Annotated[int | None, _text("POSITION", "correction: which one, if not the oldest.")] = None,
    reselect: Annotated[
        bool, typer.Option("--reselect", help="correction: select again from the corrected facts.")
    ] = False,
    weights: Annotated[
        str | None, _text("ID=W,...", "settle: the composition. Without it, the index stays as it is.")
    ] = None,
    motion: Annotated[str | None, _text("MOTION", "rescind: the approved motion to take back.")] = None,
    committee: Annotated[
        str | None, _text("COMMITTEE", "Needed if the rulebook names none and there are several.")
    ] = None,
    proposer: Annotated[str | None, _text("NAME", "The actor if not given.")] = None,
    short_notice: ShortNotice = None,
    erratum: Annotated[
        str | None, _text("TEXT", "amend, rescind: what was wrong. The motion may then reach published days.")
    ] = None,
    for_: Annotated[
        list[str] | None, _names("--for", "A member who voted for it. With votes, it is decided at once.")
    ] = None,
    against: Annotated[list[str] | None, _names("--against", "A member who voted against it.")] = None,
    abstain: Annotated[list[str] | None, _names("--abstain", "A member who abstained.")] = None,
    recuse: Annotated[list[str] | None, _names("--recuse", "A member who stood aside.")] = None,
    minutes: Annotated[str | None, _text("TEXT", "The discussion, which stays confidential.")] = None,
    on: On = None,
) -> None:
    """Propose a motion, or record one that a meeting has decided."""
    cast = {"for": for_, "against": against, "abstain": abstain, "recuse": recuse}
    votes = [(member, choice) for choice, voters in cast.items() for member in voters or ()]
    if len(dict(votes)) < len(votes):
        raise BadInput("A member is named for two votes, and has only one.")
    at = desk(context)
    proposed = at.committee.propose(
        kind, index, title, on=on, effective=effective, changes=_changes(changes, set_), id=id, successor=successor,
        weight=weight, shares=shares, price=price, until=until, purpose=purpose, treatment=treatment, commit=commit,
        reselect=reselect or None, weights=_weights(weights) if weights is not None else None, motion=motion,
        committee=committee, proposer=proposer, short_notice=short_notice, erratum=erratum, votes=dict(votes),
        minutes=minutes, rationale=rationale,
    )  # fmt: skip
    print(proposed)
    _announce(at, proposed, tell)


@app.command()
def meeting(
    context: typer.Context, file: Annotated[Path, typer.Argument(metavar="MEETING.toml")], on: On = None
) -> None:
    """Record a meeting that has been held: all of its motions, or none."""
    at = desk(context)
    for motion in at.committee.meeting(file, on=on):
        _announce(at, motion, print)
        print()


@app.command()
def vote(
    context: typer.Context,
    motion: Motion,
    choice: Annotated[str, typer.Argument(metavar="for|against|abstain|recuse")],
    member: Annotated[str | None, _text("NAME", "Whose vote it is. The actor's if not given.")] = None,
    on: On = None,
) -> None:
    """Record one member's vote."""
    desk(context).committee.vote(motion, choice, member=member, on=on)
    tell(f"The vote is on record. `indexdesk committee decide {motion}` counts them.")


@app.command()
def decide(context: typer.Context, motion: Motion, on: On = None, short_notice: ShortNotice = None) -> None:
    """Count the votes. An approved motion then takes effect by itself on its day."""
    at = desk(context)
    at.committee.decide(motion, on=on, short_notice=short_notice)
    _announce(at, motion, print)


@app.command()
def withdraw(context: typer.Context, motion: Motion, reason: Reason = "", on: On = None) -> None:
    """Withdraw a motion that has not been decided."""
    desk(context).committee.withdraw(motion, reason=reason, on=on)
    tell(f"Motion {motion} is withdrawn.")


@app.command()
def minutes(
    context: typer.Context, motion: Motion, text: Annotated[str, typer.Argument(metavar="TEXT")], on: On = None
) -> None:
    """Add to the confidential minutes of a motion."""
    desk(context).committee.minutes(motion, text, on=on)
    tell("The minutes are on record.")


@app.command()
def motions(
    context: typer.Context,
    index: OptionalIndex = None,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """Every motion and how it stands."""
    show(style, desk(context).committee.motions(index, as_of=as_of))


@app.command("show")
def show_(context: typer.Context, motion: Motion, as_of: AsOf = None, style: Format = Style.TABLE) -> None:
    """One motion with its votes and minutes."""
    from indexdesk.desk.types import Rows
    from indexdesk.reports.formats import as_lines, as_table

    found = desk(context).committee.show(motion, as_of=as_of)
    row = found.motion
    heading = [
        f"Motion {row.motion} on {row.index}, {row.state}: {row.title}",
        f"Proposed by {row.proposer} on {row.proposed}.",
        found.terms,
        *([f"Rationale: {found.rationale}"] if found.rationale else []),
        *([f"Quorum: {found.quorum}."] if found.quorum else []),
    ]
    signed = Rows(
        _Minute, (_Minute(each.on, by, each.text) for each, by in zip(found.minutes, found.minuted_by, strict=True))
    )
    tables = [as_table(rows) for rows in (found.votes, signed) if rows]
    show(style, found.votes, found, lambda: "\n".join([as_lines(heading), *tables]))


@app.command()
def effect(
    context: typer.Context,
    motion: Motion,
    back_test: Annotated[
        bool, typer.Option("--back-test/--no-back-test", help="amend: replay the past years under both rules.")
    ] = True,
    latest: Annotated[bool, typer.Option("--latest", help="By the latest facts, although voting has begun.")] = False,
    as_of: AsOf = None,
    style: Format = Style.TABLE,
) -> None:
    """What a motion would change, or what the members had before them when they decided it."""
    from indexdesk.reports.effects import effect_rows, effect_text

    found = desk(context).committee.effect(motion, back_test=back_test, latest=latest, as_of=as_of)
    show(style, effect_rows(found), found, lambda: effect_text(found))


@app.command()
def announcement(context: typer.Context, motion: Motion, as_of: AsOf = None, style: Format = Style.TABLE) -> None:
    """The public announcement of a decision."""
    from indexdesk.desk.types import Rows

    told = _Announcement(motion, desk(context).committee.announcement(motion, as_of=as_of))
    show(style, Rows(_Announcement, [told]), told, lambda: f"{told.text}\n")


class _Minute(NamedTuple):
    on: date
    by: str
    text: str


class _Announcement(NamedTuple):
    motion: str
    text: str


def _announce(at: Desk, motion: str, say: Callable[[str], None]) -> None:
    row = at.committee.show(motion).motion
    if row.state == "open":
        say(f"Motion {motion} is open. Record votes with `indexdesk committee vote {motion}`.")
        return
    say(at.committee.announcement(motion))
    bears_on_the_past = row.state == "approved" and row.kind in ("correction", "set-price", "amend", "rescind")
    if bears_on_the_past and any(each.commits for each in at.impact(row.index)):
        tell(f"A correction of {row.index} is open. See it with `indexdesk impact {row.index}`.")


def _changes(file: Path | None, settings: list[str] | None) -> Path | dict[str, Any] | None:
    from indexdesk.desk.internal import InternalDesk
    from indexdesk.desk.types import Document

    if not settings:
        return file
    # A schedule's word, such as monthly, needs no quotes.
    quoted = (re.sub(r"^(schedule\.[\w.-]+)=(?!true$|false$)([A-Za-z-]+)$", r'\1="\2"', each) for each in settings)
    try:
        set_ = Document.parse("\n".join(quoted), "--set").data
    except BadInput as error:
        example = 'rounding.level=4 or, with text in quotes, name="New name"'
        raise BadInput(f"{error}. Write a change as {example}.") from None
    return InternalDesk.amendment(file, set_)


def _weights(text: str) -> dict[str, str]:
    pairs = [[part.strip() for part in pair.rsplit("=", 1)] for pair in text.split(",")]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
        raise BadInput(f"--weights names each member once, as in A=0.6,B=0.4; not as in {text!r}.")
    return {pair[0]: pair[1] for pair in pairs}
