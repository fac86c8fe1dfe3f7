"""Gathering ticks into rounds, and recording each round once its interval has ended."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache

from indexdesk.access.open_ledger import Draft, OpenLedger
from indexdesk.workflows.closing.close import ENGINE
from indexdesk.workflows.intraday.rounds import last_round
from indexdesk.workflows.intraday.sessions import Sessions
from indexdesk.workflows.intraday.ticks import Tick
from ledger.events.intraday import IntradayLevels, IntradayPrices
from ledger.record import Record
from ledger.rulebook.intraday import Hours
from ledger.store.archive import StoredArchive
from projections.intraday.latest_prices import LatestPrices


@dataclass
class Interval:
    """The latest tick of each id, and who sent them."""

    ticks: dict[str, Tick] = field(default_factory=dict)
    senders: set[str] = field(default_factory=set)


class Schedule:
    """Ticks that wait for their round. An interval without a tick has no round, since no level has moved."""

    def __init__(self) -> None:
        self.intervals: dict[datetime, Interval] = {}

    def add(self, ticks: Iterable[Tick], hours: Collection[Hours], sender: str, now: datetime | None = None) -> int:
        """Returns how many lie outside all hours. A live tick joins the round that is next by `now`."""

        @cache
        def rounds_of(time: datetime) -> list[datetime]:
            taken = max(time, now or time)
            own = (each for each in hours if each.next_round(time) and each.day(time) == each.day(taken))
            return sorted({at for each in own if (at := each.next_round(taken))})

        outside = 0
        for tick in ticks:
            # Rounds fall on whole seconds, so the ticks of one second share theirs.
            rounds = rounds_of(tick.time + timedelta(microseconds=-tick.time.microsecond % 1_000_000))
            outside += not rounds
            for at in rounds:
                interval = self.intervals.setdefault(at, Interval())
                interval.senders.add(sender)
                if tick.time >= interval.ticks.get(tick.id, tick).time:
                    interval.ticks[tick.id] = tick
        return outside

    def ended(self, now: datetime) -> list[tuple[datetime, Interval]]:
        return [(at, self.intervals.pop(at)) for at in sorted(self.intervals) if at <= now]


class RoundRecorder:
    def __init__(self, ledger: OpenLedger) -> None:
        self._ledger, self._latest, self._last = ledger, LatestPrices(), 0
        self.sessions = Sessions(ledger.journal)
        # Rounds that were `recorded`, that came too `late`, and that found every index `shut`.
        self.counts: Counter[str] = Counter()
        # Why indices had no level in the latest round.
        self.notes: list[str] = []

    def record(self, at: datetime, interval: Interval) -> None:
        for tick in interval.ticks.values():
            self._latest.put(tick.id, tick.price, tick.time)
        actor = ", ".join(sorted(interval.senders))
        outcome, commit = self._ledger.write(actor, "", lambda record: self._round(record, at, interval))
        self._last = commit or self._last
        self.counts[outcome] += 1

    def _round(self, record: Record, at: datetime, interval: Interval) -> Draft[str]:
        journal, latest = self._ledger.journal, self._latest
        last = last_round(journal, record, IntradayPrices)
        if last and last.at >= at:
            return Draft([], "", "late")
        if last and last.entry.position != self._last:
            # After a restart, or a round by another writer.
            latest.take(Record(StoredArchive(journal), record.position).fetch(IntradayPrices, [last.entry])[0].event)
            self._last = last.entry.position
        self.sessions.catch_up(record)
        sessions, self.notes = self.sessions.due(at)
        if not sessions:
            return Draft([], "", "shut")

        held, levels = {id_ for each in sessions for id_ in each.underlying}, {}
        for session in sessions:
            index, own = session.rulebook.id, session.levels(latest)
            levels[index] = {variant: f"{level:f}" for variant, level in own.items()}
            self.notes += [
                f"{index} has no {variant} level: it has not begun, lacks a fixing, or would be worth nothing."
                for variant in session.rulebook.variants
                if variant not in own
            ]
            for variant in own if held else ():
                names = {f"{index}:{variant}", *([index] if variant == session.rulebook.variants[0] else [])}
                for id_ in held & names:
                    latest.put(id_, float(own[variant]), at)
        # Indices that are not due in this round may have opened earlier, and a restart needs their prices too.
        since = min(hours.session(hours.day(at))[0] for hours in self.sessions.hours if hours.next_round(at))
        sources = {tick.source: None for tick in interval.ticks.values() if tick.source}
        disrupted = tuple(each.rulebook.id for each in sessions if each.is_disrupted)
        events = [
            latest.block(at, since, tuple(sources)),
            IntradayLevels(at=at, engine=ENGINE, levels=levels, disrupted=disrupted),
        ]
        whose = sessions[0].rulebook.id if len(sessions) == 1 else f"{len(sessions):,} indices"
        return Draft(events, f"Indicative levels of {whose} at {at:%Y-%m-%d %H:%M:%S} UTC", "recorded")
