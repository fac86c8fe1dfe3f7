"""What must hold after every step.

Each is a generator. It looks at the desk before the step, yields, and is sent the outcome. It is only resumed if the
step made a commit, since nothing else can change an answer.
"""

import csv
from collections import defaultdict
from copy import copy
from decimal import Decimal

from indexdesk import BadInput
from tests.calculator import Declines
from tests.simulator.account import memberships, parents
from tests.simulator.desks import HAS_MAINTENANCE, renamed
from tests.simulator.judge import Judge
from tests.simulator.market import CHILD, IDS
from tests.simulator.market import day as weekday


class Broken(Exception):
    """`what` is the same wherever one fault shows, so that faults can be told apart. `detail` has the figures."""

    def __init__(self, what, detail=""):
        super().__init__(what, detail)
        self.what, self.detail = what, str(detail)


def refusal(run, step):
    outcome = yield
    if isinstance(outcome.error, BadInput):
        raise Broken("a refused step made a commit", outcome.error)


def fresh(run, step):
    yield
    for index in run.now.last_days:
        _same(
            "the official levels are not those of a fresh replay",
            index,
            run.now.levels(index),
            run.now.levels(index, fresh=True),
        )


def nightly(run, step):
    """A story has only a few closes. Had there been one each day, the corrected levels would be the same."""
    if not HAS_MAINTENANCE or step.method != "close":
        return
    from projections.history.official import OfficialHistory

    yield
    for index in run.now.last_days:
        history, replay, lines = OfficialHistory(run.desk._ledger.read(), index), None, []
        days = sorted({row.date for row in run.now.levels(index).values()})
        for day in days:
            replay = history.replay(day, replay)
            lines += replay.lines()
            if replay.stop:
                break
        each, whole = (
            {(line.day, line.variant): line for line in some} for some in (lines, history.replay(days[-1]).lines())
        )
        _same("a close each day does not give the levels of one replay", index, each, whole)


def verify(run, step):
    yield
    verification = run.desk.verify()
    if not verification.ok:
        raise Broken("verify fails", verification.findings[0])
    if repaired := getattr(verification, "repaired", ()):
        raise Broken("verify lists a calculation error", repaired[0])


def followed(run, step):
    """What a desk has kept of its last answers is what one that has read nothing yet would give."""
    # It takes two trial closes of each index, so it is made after about one commit in three.
    if not HAS_MAINTENANCE or run.stepper.position % 3:
        return
    from indexdesk.desk.internal import InternalDesk

    yield
    # The same day after every step, since each day has a read model of its own.
    on, kept = weekday(run.market.hot_day + 2), InternalDesk.of(run.desk)
    with InternalDesk(run.stepper.file, "auditor") as new:
        ours, theirs = ((each.survey(on), each.indices()) for each in (kept, new))
    if ours != theirs:
        raise Broken("status or the list of indices is not that of a new desk", f"{ours}, not {theirs}")


def published(run, step):
    before = {index: run.now.levels(index, "published") for index in run.now.indices}
    yield
    for index, levels in before.items():
        after = run.now.levels(index, "published")
        _same("the published view changed", index, levels, {key: after.get(key) for key in levels})


def impact(run, step):
    if step.method != "recalculate" or not run.now.last_days:
        return
    before = {index: run.now.levels(index) for index in run.now.last_days}
    position = run.stepper.position
    outcome = yield
    shown = run.now.ask("impact", all=True, on=step.options["on"], as_of=position)
    if isinstance(shown, Exception):
        raise Broken("impact refuses what recalculate decides", shown)
    shown = [each for each in shown if each.treatment != "none"]
    for index, levels in before.items():
        # Past a correction that waits for someone, here or below, impact can only assume.
        waiting = {each.index for each in shown if each.treatment == "committee" or each.blocked}
        if index in waiting or (_rests_on_others(run, index) and waiting):
            continue
        own = [each for each in shown if each.index == index]
        told, decided = ([each.treatment for each in found if each.index == index] for found in (own, outcome.result))
        if told != decided:
            raise Broken("impact named other treatments than recalculate gave", f"{index}: {told}, then {decided}")
        foretold = _figures(levels)
        for each in own:
            if each.treatment.startswith("restate"):
                foretold |= {(str(row.date), row.variant): row.new_level for row in each.levels}
        _same(
            "impact showed other levels than recalculate published",
            index,
            _some(foretold),
            _some(_figures(run.now.levels(index))),
        )


def restated(run, step):
    """With nothing open or set aside, the official history is the corrected one, but for days that went forward."""
    yield
    for index in run.now.last_days:
        if not run.now.treatments(index) <= {"restate", "forward"}:
            continue
        stood = max((str(each.through) for each in run.now.notices(index) if each.treatment == "forward"), default="")
        official, corrected = (
            {key: level for key, level in _some(_figures(run.now.levels(index, view) or {})).items() if key[0] > stood}
            for view in ("official", "corrected")
        )
        if official != corrected and not run.now.is_open(index):
            _same("nothing is open or set aside, yet official is not corrected", index, official, corrected)


def whole(run, step):
    """A level that was right without some late facts, and is right with them all, is given no third value."""
    if step.method == "close":
        last_days = run.now.last_days
        yield
        for index, _ in run.now.last_days.items() - last_days.items():
            run.closed_on[index] = dict(run.account.facts)
    if step.method != "recalculate" and not step.method.startswith("committee."):
        return
    # After any other treatment, the corrected view is no longer what the official history should be.
    before = {index: run.now.levels(index) for index in run.now.last_days if run.now.treatments(index) <= {"restate"}}
    decided = {index: len(run.now.notices(index)) for index in before}
    yield
    for index, levels in before.items():
        # One decision to keep quantities may give a third value, and is whole all the same.
        if (official := run.now.levels(index)) == levels or len(run.now.notices(index)) < decided[index] + 2:
            continue
        corrected, official = _figures(run.now.levels(index, "corrected") or {}), _figures(official)
        for key, level in _some(_figures(levels)).items():
            is_spoilt = corrected.get(key) == level and not _near(official.get(key) or level, level)
            if is_spoilt and not _was_right_by_chance(run, index, key, level):
                raise Broken(
                    "late facts were judged in pieces", f"{index} {key}: {level} was right, and became {official[key]}"
                )


def opening(run, step):
    if step.method != "close":
        return
    last_days, position = run.now.last_days, run.stepper.position
    yield
    for index, last in last_days.items():
        days = [day for day, _ in run.now.levels(index) if day > last]
        is_foreseen = days and not _turns_on_closes(run, index, days[0])
        delivered = is_foreseen and run.now.ask("daily_files", index, as_of=position)
        # The file of an index above others is made before their day is.
        files = getattr(getattr(delivered, "done", delivered), "files", ())
        for file in (each for each in files if "opening" in each.name):
            rows = list(csv.DictReader(file.content.decode().splitlines()))
            for variant in {row["variant"] for row in rows}:
                sent = {
                    (row["effective"], row["id"]): Decimal(row["shares"]) for row in rows if row["variant"] == variant
                }
                held = run.desk.holdings(index, days[0], variant=variant)
                _same(
                    "the opening file is not what the next close held",
                    index,
                    sent,
                    {(days[0], row.id): row.shares for row in held},
                )


def intraday(run, step):
    """Ticks at the day's closes and rates give the day's close, if nothing was recorded in between."""
    if step.method != "close" or run.ticked is None or run.ticked[1] != run.stepper.position:
        return
    day, before = run.ticked[0], run.now.last_days
    # An index below that has no round is carried at its last close.
    idle = {
        index
        for index in run.now.indices
        if not isinstance(found := run.now.ask("intraday", index, day), tuple) or not found
    }
    yield
    for index, last in before.items():
        if idle & {row["id"].partition(":")[0] for row in run.account.rows("weights") if row["index"] == index}:
            continue
        # An index below that has closed the day gives no indicative level.
        if index == "U" and max(before.values()) >= day:
            continue
        if last < day <= run.now.last_days[index] and _ticks_settle(run, index, day):
            closes = _figures(run.now.levels(index))
            for variant, level in {row.variant: row.level for row in run.desk.intraday(index, day)}.items():
                if not _near(level, closes.get((day, variant)) or level):
                    raise Broken(
                        "the last intraday level is not the close",
                        f"{index} {day} {variant}: {level}, then {closes[day, variant]}",
                    )


def renaming(run, step):
    """The twin takes every step that made a commit, under other ids."""
    if run.twin_has_parted:
        return
    outcome = yield
    before = run.stepper.position - outcome.commits, run.twin.position
    twin = run.twin.take(step.mapped(renamed))
    try:
        if type(twin.error) is not type(outcome.error):
            raise Broken("under other ids the step ends otherwise", f"{outcome.error}, but {twin.error}")
        for index in run.now.last_days:
            ours = _figures(run.now.levels(index))
            theirs = {(str(row.date), row.variant): row.level for row in run.twin.desk.levels(renamed(index))}
            _same("under other ids the levels differ", index, ours, theirs, _near)
        if twin.commits != outcome.commits:
            raise Broken("under other ids the step makes other commits", f"{outcome.commits} against {twin.commits}")
    except Broken:
        # Sums run in the order of the ids, so a late fact without effect can move a last bit in one ledger alone.
        if not any(map(_has_a_correction_of_last_bits, (run.desk, run.twin.desk), before)):
            raise
        run.twin_has_parted = True
        run.tally["twins that parted over a last bit", step.kind] += 1


def calculator(run, step):
    yield
    for index, last in run.now.last_days.items():
        corrected = run.now.levels(index, "corrected")
        expected, stop = run.judge.levels(index, last, run.now)
        run.tally["judgements", "maintained" if "maintenance" in run.account.rulebooks[index] else "other"] += 1
        if isinstance(stop, Declines):
            run.tally["judgements declined", str(stop.why)] += 1
            corrected = corrected and {key: row for key, row in corrected.items() if key[0] < str(stop.day)}
        elif (corrected is None) != (stop is not None):
            raise Broken(
                "the calculator stops, and the desk does not"
                if stop
                else "the desk stops, and the calculator does not",
                stop or run.now.ask("levels", index, view="corrected", fresh=False),
            )
        if corrected is not None:
            ours = {key: (row.level, row.status) for key, row in corrected.items()}
            ours, expected = (_judged(run.account, index, each) for each in (ours, expected))
            _same("the corrected levels are not the calculator's", index, ours, expected, _rounds_to)


def members(run, step):
    """With nothing open or set aside, the members on record for a parent's children are the calculator's."""
    if step.method not in ("close", "recalculate") and not step.method.startswith("committee."):
        return
    yield
    for index in {id_ for rules in run.account.rulebooks.values() for id_ in parents(rules)} & run.now.last_days.keys():
        recorded = sorted(memberships(run.desk, index), key=lambda row: row["date"])
        if not recorded or not run.now.treatments(index) <= {"restate"} or run.now.is_open(index):
            continue
        for day, expected in run.judge.members(index, run.now.last_days[index], run.now).items():
            latest = {row["id"]: row["member"] for row in recorded if str(row["date"]) <= day}
            # A spun-off company passes to them only after its first close.
            if wrong := ({id_ for id_ in latest if latest[id_]} ^ expected) - {CHILD}:
                raise Broken("a parent's members on record are not the calculator's", f"{index} {day}: {wrong}")


INVARIANTS = {
    each.__name__: each
    for each in (
        *(refusal, published, fresh, nightly, verify, whole, impact, restated),
        *(opening, intraday, renaming, calculator, members, followed),
    )
}


def _rests_on_others(run, index):
    return index == "U" or parents(run.account.rulebooks[index])


def _was_right_by_chance(run, index, key, level):
    """Separate errors may cancel, and still be treated apart. One security's closes and actions are not separate."""
    then, now, errors = run.closed_on.get(index, {}), run.account.facts, defaultdict(dict)
    for fact in (each for each in {*then, *now} if (then.get(each) or ()) != (now.get(each) or ())):
        kind, cells = fact
        errors[cells[1] if kind in ("prices", "actions") else fact][fact] = then.get(fact, ())
    for undone in errors.values():
        account = copy(run.account)
        account.facts = now | undone
        levels, _ = Judge(account).levels(index, key[0], run.now)
        if not levels or not _near(level, levels.get(key, [None])[0]):
            return True
    return False


def _has_a_correction_of_last_bits(desk, position):
    return any(
        all(row.old_level == row.new_level for row in each.levels)
        and all(abs(row.new_shares - row.old_shares) <= row.old_shares / 10**12 for row in each.shares)
        for each in desk.impact(all=True, as_of=position)
        if each.treatment != "none"
    )


def _turns_on_closes(run, index, day):
    """Under `missing_close`, nobody knows before the close which names a step of a rebalance will leave alone."""
    rules = run.desk.rulebook(index, on=day)
    can_turn = rules["disruption"].get("missing_close") and rules["composition"]["rebalance_days"] > 1
    return can_turn and not all(run.account.facts.get(("prices", (day, id_))) for id_ in IDS)


def _ticks_settle(run, index, day):
    """The manual keeps a member whose currency changes that day at its previous close."""
    changes = any(row.get("from") == day for row in run.account.rows("securities"))
    with_those_below = run.now.indices if index == "U" else [index]
    return not changes and not any(_turns_on_closes(run, each, day) for each in with_those_below)


def _judged(account, index, levels):
    """The calculator does not read a volatility window again by an amended `[rounding]` or `[disruption]`."""
    days = [
        each["effective"]
        for each in account.motions(index)
        if each.get("changes", {}).keys() & {"rounding", "disruption"}
    ]
    overlays = account.rulebooks[index].get("overlays", {})
    controlled = {"VC"}
    controlled.update(name for name, rule in overlays.items() if rule.get("on") in controlled)
    return {key: each for key, each in levels.items() if not (days and key[1] in controlled and key[0] > min(days))}


def _figures(levels):
    return {key: row.level for key, row in levels.items()}


def _some(figures):
    return {key: level for key, level in figures.items() if level is not None}


def _near(one, other):
    """Summing in another order can tip a level over to the next digit."""
    if one is None or other is None:
        return one is other
    return abs(one - other) <= Decimal(1).scaleb(one.as_tuple().exponent)


def _rounds_to(ours, exact):
    if ours is None or exact is None or ours[1] != exact[1] or ours[0] is None or exact[0] is None:
        return ours == exact
    return abs(ours[0] - exact[0]) <= Decimal("0.5").scaleb(ours[0].as_tuple().exponent) + abs(exact[0]) / 10**10


def _same(what, index, these, those, agree=lambda one, other: one == other):
    if those is None:
        raise Broken(what, f"{index}: the replay stops")
    for key in sorted({*these, *those}):
        if not agree(these.get(key), those.get(key)):
            raise Broken(what, f"{index} {key}: {these.get(key)} against {those.get(key)}")
