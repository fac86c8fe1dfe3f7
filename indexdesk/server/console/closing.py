"""The close in the console: seeing its levels first, publishing or staging them, and approving what is staged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Annotated

from fastapi import Form
from starlette.responses import Response

from indexdesk.desk.types import Closed, Provisional, Staging
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.outcomes import Outcome
from indexdesk.server.state import AnIndex, CallersDesk, TheServer
from ledger.errors import BadInput, Stopped

router = routes()


@dataclass(frozen=True)
class Unpublished:
    """One index's provisional levels: those that a close would publish, or those that a check has `held`."""

    index: str
    held: bool
    levels: Sequence[Provisional]

    @cached_property
    def days(self) -> list[date]:
        return sorted({each.date for each in self.levels})

    @property
    def day(self) -> date:
        """The one to show: the last that would be published, or the first that is held."""
        return self.days[0 if self.held else -1]

    @cached_property
    def doubts(self) -> list[str]:
        """Of every day, the one that is shown first. Those on carried closes lead, since findings can be many."""
        by_day = {each.date: each for each in self.levels}
        days = [by_day[day] for day in (self.days if self.held else self.days[::-1])]
        told = [
            (each.date, f"{each.carried}% of the weight is on carried closes.")
            for each in sorted(days, key=lambda each: -each.carried)
            if each.carried
        ]
        told += [(each.date, finding) for each in days for finding in each.findings]
        return [text if day == self.day else f"{day}: {text}" for day, text in told]

    @property
    def state(self) -> str:
        return "held" if self.held else "in doubt" if self.doubts else "ready"


def unpublished(levels: Iterable[Provisional], staged: Iterable[Staging]) -> list[Unpublished]:
    """Those that need a look come first. Levels that wait for approval are left out."""
    grouped = defaultdict(list)
    for level in levels:
        grouped[level.index, level.state == "held"].append(level)
    waiting = {(each.index, each.figures[-1].date) for each in staged if each.kind == "close" and not each.lapsed}
    found = (Unpublished(index, held, own) for (index, held), own in grouped.items())
    return sorted(
        (each for each in found if (each.index, each.day) not in waiting),
        key=lambda each: (not each.held, not each.doubts),
    )


def digest(shown: Iterable[Unpublished]) -> str:
    """A hash of the levels that a person was shown, so that no others are published in their name."""
    return sha256(repr([each.levels for each in shown]).encode()).hexdigest()


@router.get("/indices/{index:id}/provisional", openapi_extra=ANYONE)
def provisional(view: View, server: TheServer, index: AnIndex) -> Response:
    levels = [each for each in server.tasks.provisional(view.ledger, view.today) if each.index == index.id]
    return view.page("provisional", index=index, levels=sorted(levels, key=lambda each: each.date, reverse=True))


@router.post("/close", openapi_extra=allow("operator", commits=True))
def close(
    view: View, server: TheServer, go_to: GoTo, index: Field = "", seen: Field = "", despite: Field = ""
) -> Response:
    """With `seen`, only what Today showed: one index's levels, or all that are in no doubt."""
    desk, rounds = view.desk, defaultdict[date | None, list[str]](list)
    if seen:
        ledger, day = desk.pinned(), view.today
        now = unpublished(server.tasks.provisional(ledger, day), server.tasks.staged(ledger, day))
        chosen = [each for each in now if not each.held and (each.index == index if index else not each.doubts)]
        if digest(chosen) != seen:
            raise Stopped("The provisional levels have changed since this page was shown. Reload it.")
        if any(each.doubts for each in chosen) and not despite:
            raise BadInput(f"The levels of {index} are in doubt. Tick the box to close it all the same.")
        for each in chosen:
            rounds[each.day].append(each.index)
    else:
        rounds[None] = [index] if index else []
    closed, stop = list[Closed](), None
    for through, ids in rounds.items():
        try:
            closed += desk.close(*ids, all=not ids, through=through)
        except Stopped as stopped:
            if not stopped.done:
                raise
            closed, stop = [*closed, *stopped.done], stopped
    waiting = server.tasks.staged(desk.pinned(), view.today) if stop else []
    staged = {each.index: each for each in waiting if each.kind == "close" and not each.lapsed}
    if stop and not any(each.days or each.index in staged for each in closed):
        raise stop
    return go_to(outcome=_summed_up(closed, staged))


@router.post("/approvals", openapi_extra=allow("operator", commits=True))
def approve(desk: CallersDesk, go_to: GoTo, commit: Annotated[list[int], Form()]) -> Response:
    approved, refusals = list[Staging](), list[BadInput | Stopped]()
    for position in commit:
        try:
            approved += desk.approve(all=True, commit=position)
        except (BadInput, Stopped) as error:
            refusals.append(error)
    if not approved:
        raise refusals[0]
    told = [f"{each.index}: {each.what}, staged by {each.by}." for each in approved]
    if len(commit) == 1:
        return go_to(outcome=Outcome("good", f"Approved for {told[0]}"))
    summary = f"Approved {len(approved)} of {len(commit)}."
    return go_to(outcome=Outcome("warn" if refusals else "good", summary, [*map(str, refusals), *told]))


@router.post("/rejections", openapi_extra=allow("operator", commits=True))
def reject(desk: CallersDesk, go_to: GoTo, commit: Annotated[int, Form()], reason: Field) -> Response:
    desk.reject(all=True, commit=commit, reason=reason)
    return go_to()


def _summed_up(closed: Sequence[Closed], waiting: dict[str, Staging]) -> Outcome | None:
    published = [each for each in closed if each.days]
    staged = [each for each in closed if not each.days and each.index in waiting]
    stopped = [each for each in closed if each.stopped and each not in staged]
    warnings = [f"{each.index}: {text}" for each in closed for text in each.warnings]
    sentences = [
        published and f"Published {_named(published)} through {max(each.last or date.min for each in published)}.",
        staged and f"Staged {_named(staged)}, for another person to approve.",
        stopped and f"{_named(stopped)} stopped.",
        warnings and f"{len(warnings):,} warning(s).",
    ]
    details = [f"{each.index} stopped. {each.stopped}" for each in stopped] + warnings
    if len(published) + len(staged) > 1:
        details += [f"{each.index}: published {each.days} day(s), to {each.last}." for each in published]
        details += [f"{each.index}: {waiting[each.index].what} is staged." for each in staged]
    summary = " ".join(each for each in sentences if isinstance(each, str))
    return (
        Outcome("warn" if stopped or warnings else "info" if staged else "good", summary, details) if summary else None
    )


def _named(closed: Sequence[Closed]) -> str:
    return closed[0].index if len(closed) == 1 else f"{len(closed):,} indices"
