"""Whether a name that joins the universe between reviews enters the index."""

from __future__ import annotations

from ledger.errors import Stopped
from ledger.rulebook.composition import Rules
from ledger.rulebook.maintenance import KNOWN_AT_ENTRY
from ledger.rulebook.screens import Attributes, Threshold
from ledger.rulebook.weights import Proportional
from projections.facts.attributes import objection
from projections.levels.opening import Opening
from projections.levels.period import Period
from projections.market.share_counts import Count


def ruled_out(period: Period, opening: Opening, id_: str) -> str | None:
    """Why a name stays out, whatever its price."""
    market, rules, day = period.market, period.rulebook.composition, period.market.days[opening.row]
    assert isinstance(rules, Rules)
    if part := rules.set_aside().get(id_):
        return f"it is the rulebook's {part}"
    for name, screen in rules.screens.items():
        for table, keeps in ((screen.keep, True), (screen.drop, False)) if isinstance(screen, Attributes) else ():
            if table and (reason := objection(market.known, table, keeps, id_, day)) is None:
                lacking = " or ".join(table)
                raise Stopped(
                    f"{id_} joins the universe on {day}, and the screen {name} needs its {lacking}. Import it."
                )
            if table and reason:
                return f"it fails the screen {name}: {reason}"
    rule = period.rulebook.between_reviews.awaits_review(rules)
    return rule and f"only a review can apply the {rule}"


def too_small_or_large(period: Period, opening: Opening, id_: str, value: float, whole: float) -> str | None:
    """Why a name that would enter with `value` stays out. Its size is taken at the price that it would enter at."""
    rules, least = period.rulebook.composition, period.rulebook.between_reviews.min_entry
    assert isinstance(rules, Rules)
    for name, screen in rules.screens.items():
        if isinstance(screen, Threshold) and screen.of in KNOWN_AT_ENTRY:
            size = opening.worth(id_)
            if screen.of != "price":
                count = required_count(period, opening, id_)
                size *= count.shares if screen.of == "market_cap" else count.floating
            if (screen.min is not None and size < screen.min) or (screen.max is not None and size > screen.max):
                return f"it fails the screen {name}: its {screen.of} is {size:,.10g}"
    weight = 100 * value / (whole + value) if whole else 100
    return f"it would weigh {weight:.4f}%, below {least}%" if least and weight < float(least) - 1e-10 else None


def required_count(period: Period, opening: Opening, id_: str) -> Count:
    day = period.market.days[opening.row]
    if (count := period.followed.shares.on(id_, day, period.rulebook)) is None:
        raise Stopped(f"{id_} is to enter on {day}, and has no share count by then. Use `indexdesk import shares`.")
    weighting = getattr(period.rulebook.composition, "weights", None)
    if count.free_float is None and isinstance(weighting, Proportional) and weighting.by == "free_float_cap":
        raise Stopped(f"{id_} is to enter on {day}, and has no free float by then. Use `indexdesk import shares`.")
    return count
