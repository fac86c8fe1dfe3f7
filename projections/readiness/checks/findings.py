"""What looks wrong in the prices that an index uses, and whether it holds the close."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Literal, NamedTuple

from ledger.events.acceptances import Acceptance, Acceptances
from ledger.rulebook.checks import Check
from projections.facts.calendars import Exchanges
from projections.facts.index import Index
from projections.levels.replay import Replay
from projections.readiness.checks import gaps, jumps, maintenance, rounding, sessions, whole
from projections.readiness.checks.window import Finding, Window

Status = Literal["warns", "holds", "accepted", "below floor"]

CHECKS: dict[Check, Callable[[Window], Iterator[Finding]]] = {
    "jump": jumps.jumps,
    "action": jumps.unseen_actions,
    "dividend": jumps.large_dividends,
    "second-source": gaps.disagreements,
    "stale": gaps.stale,
    "missing": gaps.missing,
    "session": sessions.unscheduled,
    "rounding": rounding.distortions,
    "reference": jumps.references,
    "shares": maintenance.share_counts,
    "turnover": maintenance.turnover,
    "waiting": maintenance.waiting,
    "coverage": whole.coverage,
    "move": whole.move,
}


class Judged(NamedTuple):
    finding: Finding
    status: Status
    acceptance: Acceptance | None = None


def findings(index: Index, replay: Replay, exchanges: Exchanges, first: date, last: date) -> list[Judged]:
    """Those that show on the days from `first` to `last`, oldest first. Some doubt a price from before."""
    accepted = defaultdict(list)
    for acceptance in index.known.facts(Acceptances, index.id):
        accepted[acceptance.id, acceptance.check].append(acceptance)
    judged: dict[tuple[date, str, Check], Judged] = {}
    floors = {}
    for window in (
        Window(each, exchanges, first, last, replay.periods[:nth]) for nth, each in enumerate(replay.periods)
    ):
        wanted = [check for check in CHECKS if check not in window.settings.off and window.top < window.bottom]
        found = [finding for check in wanted for finding in CHECKS[check](window)]
        for finding in _continued(found, (each.finding for each in judged.values()), window):
            covering = next(
                (each for each in accepted.get((finding.id, finding.check), ()) if _covers(each, finding)), None
            )
            status: Status = "accepted" if covering else "holds" if finding.check in window.settings.hold else "warns"
            judged[finding[:3]] = Judged(finding, status, covering)
            floors[finding[:3]] = float(window.settings.min_bp)
    # Many small doubts of one day, as from a vendor's stale file, are a large one.
    so_far: dict[date, float] = defaultdict(float)
    for key in sorted((key for key in judged if floors[key]), key=lambda key: (judged[key].finding.effect, key)):
        finding, status, _ = judged[key]
        so_far[finding.day] += finding.effect
        if so_far[finding.day] < floors[key] - 1e-9 and status != "accepted":
            judged[key] = Judged(finding, "below floor")
    return [judged[key] for key in sorted(judged)]


def _continued(found: list[Finding], earlier: Iterable[Finding], window: Window) -> Iterator[Finding]:
    """The findings, with a stale run that goes on from an earlier period dated from where it began."""
    if not found:
        return
    eve, first = window.market.days[max(window.top - 1, 0)], window.market.days[window.top]
    running = {each[1:4]: each for each in earlier if each.check == "stale" and each.until >= eve}
    for each in found:
        begun = running.get(each[1:4]) if each.day <= first else None
        yield each._replace(day=begun.day, effect=max(each.effect, begun.effect)) if begun else each


def gravest_first(found: Iterable[Finding]) -> list[Finding]:
    """By their effect on the level. Those that cannot be measured come first."""
    return sorted(found, key=lambda each: -each.effect)


def _covers(acceptance: Acceptance, finding: Finding) -> bool:
    """Whether an acceptance is of this finding. A stale close may go on repeating, and a name may go on waiting."""
    goes_on = finding.check in ("stale", "waiting") and acceptance.date <= finding.until
    return (acceptance.date == finding.day or goes_on) and float(acceptance.value) == finding.value
