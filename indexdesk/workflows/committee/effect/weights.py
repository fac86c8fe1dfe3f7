"""Who would enter and leave, and how much a holder would have to trade."""

from __future__ import annotations

from datetime import date

from indexdesk.workflows.committee.effect.outlook import AFTER_THE_BASKET, Outlook, abridged
from indexdesk.workflows.selections.selecting import preview
from ledger.errors import BadInput, Stopped
from ledger.events.committees import EffectPart, Figures
from ledger.events.indices import Compositions
from ledger.record import Record
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from projections.analytics.comparison import percent
from projections.analytics.trading import one_way
from projections.facts.calendars import DAY
from projections.facts.known import Facts
from projections.history.holdings import as_published, at_open, closing, holdings, opening_prices
from projections.history.next_open import opened
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay
from projections.selection.candidates import Weights


def selections(outlook: Outlook, part: EffectPart) -> EffectPart:
    if outlook.changes_only(AFTER_THE_BASKET):
        return part._replace(text=("No selection reads the rules that change.",))
    held = _held(outlook)

    def chosen(which: str, record: Record, rulebook: Rulebook) -> Weights:
        if not isinstance(rulebook.composition, Rules):
            return held
        try:
            made = preview(record, outlook.id, None, rulebook)
        except (BadInput, Stopped) as error:
            raise Stopped(f"Under the {which} rules: {error}") from None
        return held if made.keeps else {id_: float(weight) for id_, weight in made.weights.items()}

    old_rules, new_rules = outlook.rulebooks()
    old, new = chosen("old", outlook.before, old_rules), chosen("new", outlook.after, new_rules)
    day = f"on {outlook.published}, the last published day" if outlook.published else "for the start"
    text = [f"The new rules' selection is set against the old rules'. Both are made {day}."]
    if held:
        text.append(
            f"From what the index holds, the old rules would turn over {percent(one_way(held, old))}%, "
            f"and the new {percent(one_way(held, new))}%."
        )
    return _compared(outlook, part, text, ("Old rules, %", "New rules, %"), old, new)


def at_the_open(outlook: Outlook, part: EffectPart) -> EffectPart:
    day = outlook.effective
    if outlook.published and outlook.reaches_back:
        day = outlook.indices()[1].day_after(outlook.published) or outlook.published

    def weights(record: Record) -> Weights:
        replay = opened(ahead(outlook, record, day), day)
        close = at_open(replay, replay.periods[-1].rulebook.variants[0], day)
        held = holdings(close.basket, close.valuation, close.valuation.row_through(day - DAY), opening_prices(close))
        return {each.id: float(each.weight) for each in held}

    restated = ", if the published days are restated" * outlook.reaches_back
    text = f"At the open of {day} and the latest closes before it{restated}. Selections still to come are left out."
    return _compared(outlook, part, [text], ("Without, %", "With, %"), weights(outlook.before), weights(outlook.after))


def settled(outlook: Outlook, part: EffectPart) -> EffectPart:
    def target(record: Record) -> Weights:
        found = Facts(record).facts(Compositions, outlook.id, outlook.effective, outlook.effective)
        sizes = found[0].sizes() if found else _held(outlook)
        return {id_: size / sum(sizes.values()) for id_, size in sizes.items()}

    text = (
        f"The weights for the rebalance of {outlook.effective}. Where there are none, those of the last close stand in."
    )
    return _compared(outlook, part, [text], ("Without, %", "With, %"), target(outlook.before), target(outlook.after))


def ahead(outlook: Outlook, record: Record, day: date) -> Replay:
    """Through a coming day, by all that is known. A member without a close is carried at its last."""
    history = OfficialHistory.decided(record, outlook.id).onward()
    return history.replay(day, closed_through=outlook.published or date.min, since=day)


def _held(outlook: Outlook) -> Weights:
    if outlook.published is None:
        return {}
    day, variant = outlook.published, outlook.indices()[0].variants[0]
    close = closing(as_published(outlook.before, outlook.id, day).replay(day, since=day), variant, day)
    basket = close.next_basket
    return basket.weights(close.valuation, close.valuation.row_through(day)) if basket.ids else {}


def _compared(
    outlook: Outlook, part: EffectPart, text: list[str], columns: tuple[str, str], old: Weights, new: Weights
) -> EffectPart:
    securities = Facts(outlook.after).securities

    def label(id_: str) -> str:
        name = securities.on(id_, outlook.effective).name
        return f"{id_} ({name})" if name else id_

    def change(id_: str) -> float:
        return new.get(id_, 0.0) - old.get(id_, 0.0)

    notes = dict.fromkeys(sorted(new.keys() - old.keys()), "enters") | dict.fromkeys(
        sorted(old.keys() - new.keys()), "leaves"
    )
    moved = [id_ for id_ in {*old, *new} if id_ in notes or percent(change(id_))]
    moved.sort(key=lambda id_: (notes.get(id_, "stays"), -abs(round(change(id_), 4)), id_))
    rows, more = abridged(
        [
            Figures(label(id_), (*map(percent, (old.get(id_), new.get(id_), change(id_))),), notes.get(id_, ""))
            for id_ in moved
        ],
        "those that enter and leave, and then the largest changes",
    )
    ways = [
        f"{heading}: {', '.join(ids)}."
        for heading, way in (("Entering", "enters"), ("Leaving", "leaves"))
        if (ids := [id_ for id_, note in notes.items() if note == way])
    ]
    same = "No member enters or leaves" + ("." if moved else ", and no weight changes by as much as 0.01%.")
    return part._replace(
        text=(" ".join(ways) or same, *text, *more),
        columns=("Security", *columns, "Change"),
        rows=rows,
        turnover=percent(one_way(old, new)) if old and new else None,
    )
