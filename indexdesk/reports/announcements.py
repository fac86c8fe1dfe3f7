"""What the public is told of a committee's decision."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from indexdesk.reports.formats import dotted, printable
from ledger.events import committees as terms
from ledger.events.committees import MotionClosed, MotionProposed, Terms
from ledger.events.indices import CorrectionDecided
from ledger.record import Record
from projections.facts.index import Index
from projections.facts.known import Facts


def announcement(record: Record, proposal: MotionProposed, closing: MotionClosed) -> str:
    name = Index(Facts(record), proposal.index).rulebook(closing.on).name
    decided = "was withdrawn" if closing.outcome == "withdrawn" else f"was {closing.outcome} by the index committee"
    lines = [
        f"Announcement of {closing.on}: {name} ({proposal.index})",
        f"Motion {proposal.motion} {decided}" + (f": {proposal.title}" if closing.outcome == "approved" else "."),
        proposed(proposal) if closing.outcome == "approved" else "The index does not change.",
    ]
    if proposal.rationale and closing.outcome == "approved":
        lines.append(f"Rationale: {proposal.rationale}")
    if closing.short_notice and closing.outcome == "approved":
        lines.append(f"Reason for short notice: {closing.short_notice}")
    lines += [
        f"It bears on the days from {each.first} to {each.through}. The correction notice lists the levels."
        for _, each in record.entries(CorrectionDecided, proposal.index)
        if each.motion == proposal.motion
    ]
    return "\n".join(map(printable, lines))


def proposed(proposal: MotionProposed) -> str:
    if not proposal.erratum:
        return _terms(proposal.terms)
    what = proposal.terms
    told = (
        f"Motion {what.motion} was approved in error, and is taken back."
        if isinstance(what, terms.Rescind)
        else _terms(what)
    )
    return f"{told} Erratum: {proposal.erratum}"


def _terms(what: Terms | terms.Withheld) -> str:
    match what:
        case terms.Withheld():
            return "The terms are withheld. Unless a motion is approved, only the committee and auditors read it."
        case terms.Amend():
            return f"From {what.effective}, the rulebook says: {'; '.join(_settings(what.changes))}."
        case terms.Add():
            size = f"at a weight of {what.weight:%}" if what.weight else f"with {what.shares} shares"
            return f"{what.id} enters {size} at the open of {what.effective}."
        case terms.Remove() | terms.Replace():
            price = "its last close" if what.price is None else f"{what.price:f}"
            successor = f" {what.successor} takes its place." if isinstance(what, terms.Replace) else ""
            return f"{what.id} leaves at {price} at the open of {what.effective}.{successor}"
        case terms.Price():
            use = " for the volatility control" if what.purpose == "volatility" else ""
            until = f"through {what.until}" if what.until else "and for as long as a disruption under way lasts"
            return f"{what.id} is valued at {what.price:f}{use} on {what.effective} {until}."
        case terms.Correct():
            again = " The selections that it changes are made again." if what.reselect else ""
            return f"The correction in commit {what.commit} is treated as: {what.treatment}.{again}"
        case terms.Settle():
            weights = ", ".join(f"{id_} {weight:f}" for id_, weight in (what.weights or {}).items())
            return f"The rebalance of {what.effective} " + (
                f"is to these weights: {weights}." if weights else "does not take place."
            )
        case terms.KeepWaiting():
            return f"The index waits for the disruption to end, through {what.until} at the latest."
        case terms.Terminate():
            return f"The index ends with its level of {what.effective}."
        case terms.Rescind():
            return f"Motion {what.motion} is taken back and will not take effect."
        case terms.WithdrawDays():
            return f"The levels from {what.effective} on are withdrawn. Those days will be calculated again."
        case terms.ForTheRecord():
            return f"This {what.kind} is for the record. The index does not change."


def _settings(changes: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key} = {_setting(value)}" for key, value in dotted(changes))


def _setting(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case Mapping():
            return f"{{{', '.join(_settings(value))}}}"
        case list() | tuple():
            return f"[{', '.join(map(_setting, value))}]"
    return str(value)
