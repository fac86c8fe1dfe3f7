"""Playing a story on a new ledger, with every invariant checked after every step."""

import re
import time
import traceback
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from indexdesk import BadInput, Stopped
from tests.simulator.account import Account
from tests.simulator.desks import Stepper
from tests.simulator.invariants import INVARIANTS, Broken
from tests.simulator.judge import Judge
from tests.simulator.moment import Moment
from tests.simulator.steps import Unavailable, step
from tests.simulator.stories import CARRY_ON, TICKS
from tests.simulator.ways_forward import ways_forward

GOES_ON = "goes-on"
CHECKS = (*INVARIANTS, GOES_ON)
_MOST_STOPS = 40


class Failure(NamedTuple):
    check: str
    what: str
    detail: str
    # The steps that lead to it, and the calls that they came to, each with the error that it raised.
    steps: list
    calls: list


class Run:
    def __init__(self, market, folder, checks=CHECKS):
        self.market, self.checks, self.account = market, checks, Account()
        self.stepper, self.twin = Stepper(folder), Stepper(folder)
        self.desk, self.now = self.stepper.desk, Moment(self.stepper.desk, ())
        self.calls, self.tally, self.ticked = [], Counter(), None
        # By index, the facts that stood when it last closed.
        self.closed_on = {}
        self.judge, self.twin_has_parted, self._checking = Judge(self.account), False, None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stepper.discard()
        self.twin.discard()

    def play(self, steps):
        """The first failure, if there is one."""
        for nth, each in enumerate(steps):
            try:
                {CARRY_ON: self._carry_on, TICKS: self._tick}.get(each.method, self._call)(each)
            except Exception as error:
                broken = error if isinstance(error, Broken) else _crash(error)
                # These two checks need the steps that stand for several calls.
                is_plain = self._checking not in (GOES_ON, "intraday")
                leading = [call for call, _ in self.calls] if is_plain else steps[: nth + 1]
                return Failure(self._checking, broken.what, broken.detail, leading, self.calls)
        return None

    def _call(self, call):
        if call.needs - self.stepper.results.keys():
            return None
        watching = {}
        for name in INVARIANTS.keys() & self.checks:
            with self._timing(name), suppress(StopIteration):
                next(watcher := INVARIANTS[name](self, call))
                watching[name] = watcher
        self.calls.append((call, None))
        try:
            with self._timing("the step itself"):
                outcome = self.stepper.take(call)
                if getattr(outcome.result, "matches", True) is False:
                    raise Broken("the audit does not match the level")
        except Unavailable:
            self.tally["left out", self.calls.pop()[0].kind] += 1
            return None
        self.calls[-1] = call, outcome.error
        self.tally["steps", call.kind] += 1
        if isinstance(outcome.error, BadInput):
            self.tally["refusals", f"{call.kind}: {gist(str(outcome.error))}"] += 1
        if outcome.commits:
            self.tally["commits", call.kind] += 1
            if not outcome.error:
                self.account.note(call.given(self.stepper.results), outcome.result, self.stepper.position)
            self.account.note_selections(self.desk)
            self.now = Moment(self.desk, self.account.rulebooks)
            for name in (each for each in INVARIANTS if each in watching):
                with self._timing(name), suppress(StopIteration):
                    watching[name].send(outcome)
        return outcome

    def _tick(self, each):
        (day,) = each.args
        quotes = [(row["id"], row["close"]) for row in self.account.rows("prices") if row["date"] == day]
        rates = [row for row in self.account.rows("fx") if row.get("fixing") == self.market.fixing]
        quotes += [(f"{row['base']}/USD", row["rate"]) for row in rates if row["date"] == day]
        if quotes and self.now.last_days:
            # An open correction would be decided between the ticks and the close.
            self._call(step("recalculate", all=True, reason="Late facts", on=max(day, *self.now.last_days.values())))
            rows = [{"time": f"{day}T16:59:50Z", "id": id_, "price": price} for id_, price in quotes]
            if self._call(step("ticks", rows)).commits:
                self.ticked = day, self.stepper.position

    def _carry_on(self, each):
        """Closes, and does what each stop says, until the day is published."""
        (through,), tried = each.args, set()
        close = step("close", all=True, through=through)
        stopped = self._call(close).error
        for _ in range(_MOST_STOPS):
            if not isinstance(stopped, Stopped):
                return
            first = re.match(r"(?:(\w+) stopped\. )?(.*?)(?=\n\w+ stopped\. |$)", str(stopped), re.DOTALL)
            index, message = first[1] or self.now.indices[0], first[2]
            self.tally["stops", gist(message)] += 1
            on = max([through, *self.now.last_days.values()])
            for way in ways_forward(message, index, on, self.market, self.account):
                # Deciding can be needed again and again. Anything else is done once.
                again = way.method == "recalculate" or way.kind == "committee.propose correction"
                if (key := (str(way), again and self.stepper.position)) not in tried:
                    tried.add(key)
                    outcome = self._call(way)
                    waits = way.method == "recalculate" and isinstance(outcome.error, Stopped)
                    if waits or (outcome and outcome.commits):
                        break
            else:
                break
            stopped = outcome.error if waits else self._call(close).error
        if GOES_ON in self.checks:
            self._checking = GOES_ON
            raise Broken(f"the desk cannot go on: {gist(message)}", stopped)

    @contextmanager
    def _timing(self, name):
        self._checking, started = name, time.process_time()
        try:
            yield
        finally:
            self.tally["seconds of CPU", name] += time.process_time() - started

    def count_events(self):
        self.tally.update(("events", topic) for topic in self.stepper.topics())
        with suppress(Exception):
            self.tally.update(("corrections", each.treatment) for each in self.desk.notices())
            self.tally.update(
                ("motions approved", each.kind) for each in self.desk.committee.motions() if each.state == "approved"
            )


def gist(message):
    """A message without its days, ids and figures."""
    words = re.sub(r"^[-\d]+: |`[^`]*`", "", message.splitlines()[0])
    return re.sub(r"\b[A-Z](?::\w+)?\b(?! correction)(?:, [A-Z]\b)*|\d[-\d.]*\b", "_", words)[:70]


def _crash(error):
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(frame.filename).name}, {frame.name}"
    return Broken(f"{type(error).__name__} in {where}", "".join(traceback.format_exception(error, limit=-5)))
