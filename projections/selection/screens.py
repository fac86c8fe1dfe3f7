"""Screens: each names the candidates that fail it, and why."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from math import isnan
from typing import Any

from ledger.rulebook import screens as blocks
from projections.facts.attributes import objection, stated, wanted
from projections.selection.candidates import Candidates, Lack, figure, lacking

Reasons = dict[str, str]


def threshold(candidates: Candidates, name: str, block: blocks.Threshold) -> Reasons:
    reasons, whose = {}, ", the bound for members"
    favours_members = block.bounds(True) != block.bounds(False)
    for id_, value in candidates.need(block.of, name, lenient=block.missing == "drop").items():
        least, most = block.bounds(favours_members and id_ in candidates.held)
        if least is not None and value < float(least):
            reasons[id_] = f"its {block.of} of {figure(value)} is below {least:,f}{whose * (least != block.min)}"
        elif most is not None and value > float(most):
            reasons[id_] = f"its {block.of} of {figure(value)} is above {most:,f}{whose * (most != block.max)}"
        elif (block.min is not None and value < float(block.min)) or (
            block.max is not None and value > float(block.max)
        ):
            candidates.workings[id_].append(f"Its {block.of} of {figure(value)} passes {name} only as a member")
    return reasons


def attributes(candidates: Candidates, name: str, block: blocks.Attributes) -> Reasons:
    reasons, known, day = Reasons(), candidates.as_of.inputs.known, candidates.as_of.day
    for table, keeps in ((block.keep, True), (block.drop, False)):
        ids = [id_ for id_ in candidates.eligible if table and id_ not in reasons]
        found = {id_: objection(known, table, keeps, id_, day) for id_ in ids}
        if missing := [id_ for id_ in ids if found[id_] is None]:
            raise lacking(dict.fromkeys(missing, Lack(wanted(*table))))
        reasons |= {id_: reason for id_, reason in found.items() if reason}
    return reasons


def history(candidates: Candidates, name: str, block: blocks.History) -> Reasons:
    first = candidates.as_of.trading_days(block.days)[0]
    closes = zip(candidates.eligible, candidates.as_of.closes(candidates.eligible, [first])[0].tolist(), strict=True)
    return {id_: f"it lacks a history that reaches back to {first}" for id_, close in closes if isnan(close)}


def one_per_company(candidates: Candidates, name: str, block: blocks.OnePerCompany) -> Reasons:
    classes = defaultdict(list)
    for id_ in candidates.eligible:
        if company := stated(candidates.as_of.inputs.known, id_, "company", candidates.as_of.day):
            classes[company].append(id_)
    scores = candidates.need(block.by, name, [id_ for ids in classes.values() if len(ids) > 1 for id_ in ids])
    reasons = Reasons()
    for company, ids in classes.items():
        best, *others = sorted((id_ for id_ in ids if id_ in scores), key=lambda id_: (-scores[id_], id_)) or [""]
        reasons |= dict.fromkeys(others, f"{best} is the share class of {company} with the highest {block.by}")
    return reasons


def largest(candidates: Candidates, name: str, block: blocks.Largest) -> Reasons:
    groups, reasons = [("", candidates.eligible, block.count or 0)], Reasons()
    if block.regions:
        groups, places = [], {}
        for label, region in block.regions.items():
            kind = "exchange" if region.exchanges else "country"
            places[kind] = candidates.attribute(kind, candidates.eligible)
            inside = {place.upper() for place in region.exchanges or region.countries}
            ids = [id_ for id_, place in places[kind].items() if place.upper() in inside]
            groups.append((f" in {label}", ids, region.count))
        placed = {id_ for _, ids, _ in groups for id_ in ids}
        reasons = {
            id_: " and ".join(f"its {kind} is {of[id_]}" for kind, of in places.items())
            for id_ in candidates.eligible
            if id_ not in placed
        }
    for where, ids, count in groups:
        scores = candidates.need(block.by, name, ids)
        for place, id_ in list(enumerate(sorted(scores, key=lambda id_: (-scores[id_], id_)), 1))[count:]:
            reasons[id_] = f"it is number {place} by {block.by}{where}, and the first {count} count"
    return reasons


def undisrupted(candidates: Candidates, name: str, block: blocks.Undisrupted) -> Reasons:
    entrants = [id_ for id_ in candidates.eligible if candidates.as_of.is_disrupted(id_) and id_ not in candidates.held]
    return dict.fromkeys(entrants, "it is disrupted on the selection day, and not a member")


SCREENS: dict[str, Callable[[Candidates, str, Any], Reasons]] = {
    "threshold": threshold,
    "attributes": attributes,
    "history": history,
    "one-per-company": one_per_company,
    "largest": largest,
    "undisrupted": undisrupted,
    "none": lambda candidates, name, block: {},
}
