"""Telling people when a trouble begins and when it ends, once each."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from indexdesk.evening.books import Books
from indexdesk.evening.outside import cause_of, logs_withheld, require_extra, secret, without_parts
from indexdesk.evening.plan import Channel
from indexdesk.evening.watch import last_noted
from indexdesk.reports.formats import abridged
from ledger.errors import Fault
from ledger.events.deliveries import AlertSent, Trouble, TroublesNoted
from ledger.record import Record

LEDGER = "The ledger"
_MOST_LINES = 200
_ENDED = {
    "late": "is no longer late",
    "stopped": "is no longer stopped",
    "correction": "has no open correction any more",
    "staged": "has nothing staged any more",
    "incomplete": "has all its daily files again",
    "file": "no longer waits for a person",
    "delivery": "has all its files",
    "alert": "gets its alerts again",
    "fault": "works again",
}


class News(NamedTuple):
    """What `passed` began and ended while the channel could not be reached."""

    began: Sequence[Trouble] = ()
    ended: Sequence[Trouble] = ()
    passed: Sequence[Trouble] = ()

    def __str__(self) -> str:
        words = zip(self, ("new", "over", "came and went"), strict=True)
        return ", ".join(f"{len(troubles):,} {word}" for troubles, word in words if troubles)

    def body(self) -> str:
        lines = [f"{each.kind.upper()} {each.subject}: {each.text}" for each in self.began]
        lines += [f"OVER: {each.subject} {_ENDED[each.kind]}." for each in self.ended]
        lines += [f"CAME AND WENT: {each.kind} {each.subject}: {each.text}" for each in self.passed]
        return "\n".join(abridged(lines, _MOST_LINES))


def alert(books: Books) -> None:
    """Tell each channel its news.

    One that fails is a trouble in its turn, and its news is still due at the next run.
    """
    evening = books.file.plan.name
    for channel in books.file.plan.alerts:
        record = books.read()
        news, through = _news(record, evening, channel)
        try:
            # A channel that is wrongly set up must come to light before the night that it is needed.
            url = _url(channel)
            if books.is_dry or any(news):
                send(url, evening, News() if books.is_dry else news)
        except Fault as fault:
            books.trouble("alert", channel.name, f"It cannot be told. {fault}")
            continue
        if any(news):
            sent = AlertSent(evening=evening, channel=channel.name, through=through)
            books.record(sent, f"Told {channel.name}: {news}")
            books.did("alert", channel.name, str(news))


def alert_of_ledger(books: Books, fault: Trouble | None) -> None:
    """Tell that the ledger is out of reach, or back. It cannot say who was told, so a file for each channel does."""
    evening = books.file.plan.name
    # systemd names a folder that outlasts the run.
    folder = Path(os.environ.get("STATE_DIRECTORY", "").partition(":")[0] or tempfile.gettempdir())
    news = News(began=[fault]) if fault else News(ended=[Trouble("fault", LEDGER, "")])
    for channel in () if books.is_dry else books.file.plan.alerts:
        which = hashlib.sha256(os.fsencode(f"{books.file.folder} {evening} {channel.name}")).hexdigest()[:16]
        marker = folder / f"indexdesk-outage-{which}"
        if "fault" in (channel.on or ["fault"]) and marker.exists() != bool(fault):
            with suppress(Fault, OSError):
                send(_url(channel), evening, news)
                books.did("alert", channel.name, str(news))
                marker.touch(exist_ok=False) if fault else marker.unlink()


def _news(record: Record, evening: str, channel: Channel) -> tuple[News, int]:
    def heard(noted: Iterable[TroublesNoted]) -> dict[tuple[str, str, str], Trouble]:
        troubles = (each for note in noted for each in note.troubles if each[:2] != ("alert", channel.name))
        return {(*each[:2], each.mark): each for each in troubles if each.kind in (channel.on or [each.kind])}

    if not (latest := last_noted(record, evening)):
        return News(), 0
    sent = record.latest(AlertSent, f"{evening}/{channel.name}")
    # A channel that has yet to be told anything starts with the note that first names it.
    through = sent.event.through if sent else latest.event.channels.get(channel.name, latest.position) - 1
    old = last_noted(record.at(through), evening) if sent else None
    told, now = heard([old.event] if old else []), heard([latest.event])
    between = heard(each for _, each in record.entries(TroublesNoted, evening, after=through))
    still = {key[:2] for key in now}
    return News(
        [each for key, each in now.items() if key not in told],
        [each for key, each in told.items() if key[:2] not in still],
        [each for key, each in between.items() if key not in told and key[:2] not in still],
    ), latest.position


def _url(channel: Channel) -> str:
    require_extra("alerts")
    return secret(channel.url_env).strip()


def send(url: str, evening: str, news: News) -> None:
    """The title, which becomes a mail's header, holds nothing but the evening's name and counts.

    Without any news, it only checks the address.
    """
    with logs_withheld() as warnings:
        import apprise

        try:
            services = apprise.Apprise()
            if not services.add(url):
                raise Fault("Its address is not one that Apprise knows.")
            if not any(news):
                return
            kind = apprise.NotifyType.FAILURE if news.began else apprise.NotifyType.SUCCESS
            is_sent = services.notify(news.body(), f"indexdesk {evening}: {news}", kind, apprise.NotifyFormat.TEXT)
        except Fault:
            raise
        except Exception as error:
            is_sent = False
            warnings.append(cause_of(error))
    if not is_sent:
        raise Fault(without_parts(" ".join(dict.fromkeys(warnings)), url) or "The service refused it.")
