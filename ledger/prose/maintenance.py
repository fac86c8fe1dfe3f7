"""How an index is kept up between its reviews, in words."""

from __future__ import annotations

from collections.abc import Iterator

from ledger.prose.text import Clause, clause, listed, percent, quoted
from ledger.prose.weights import breached
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules, Top


def between_reviews(book: Rulebook) -> Iterator[Clause]:
    upkeep, rules = book.between_reviews, book.composition
    if upkeep.follow_shares:
        yield clause(
            "Share counts",
            "A member's index shares follow its shares outstanding and its free float, from the open of the day on "
            "which either changes. The factor, which carries its capping and the index's scale, is set at each "
            "review.",
            upkeep.min_change
            and f"A change of less than {percent(upkeep.min_change)} of its index shares waits until it has grown to "
            "that size or a review comes.",
            upkeep.rights_shares == "when-listed"
            and "A rights issue lowers the price on its ex-date, but its shares count only once they are listed.",
            formulas=["q = shares outstanding × free float × factor"],
        )
    if upkeep.follow_universe:
        yield clause(
            "Exits",
            "A member that leaves the universe leaves the index at the open of that day, at its last close.",
            not upkeep.takes_entrants and "A security that joins the universe waits for the next review.",
        )
    if upkeep.takes_entrants and isinstance(rules, Rules):
        rule = upkeep.awaits_review(rules)
        yield clause(
            "Entries",
            "A security that joins the universe waits for the next review, since only a review can apply all the rules "
            "of selection."
            if rule
            else "A security that joins the universe enters the index at the open of that day, if it passes any "
            "screens on attributes, price and market capitalisation. It is bought at its reference price or else at "
            "its last close. With neither, it enters at its first close.",
            upkeep.min_entry is not None
            and f"It must weigh at least {percent(upkeep.min_entry)} of the index, and otherwise waits for a review. "
            "No other rule of selection applies to it until then.",
            not rule and isinstance(rules.pick, Top) and "If the index then has too many members, the lightest leaves.",
        )
    if upkeep.replace_leavers:
        yield clause(
            "Replacements",
            "A leaver's place goes to the next security of the last ranking that is still in the universe and the "
            "market. A review keeps as many of these as it chooses members.",
        )
    if upkeep.reference_prices:
        yield clause(
            "Reference prices",
            "Where the exchange sets an opening reference price for a member, that price replaces its last close at "
            "the open, and the replacement does not move the level.",
        )
    if upkeep.recap and isinstance(rules, Rules):
        caps = rules.caps()
        breaches = (f"{breached(caps[name], line)} (limit {quoted(name)})" for name, line in upkeep.recap.items())
        yield clause(
            "Capping between reviews",
            f"If at any close {listed(breaches, 'or')}, all the caps are applied to that close's weights at the next "
            "open. The level does not move.",
        )
