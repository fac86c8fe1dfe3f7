"""What an index is, and how its level is calculated, in words."""

from __future__ import annotations

from collections.abc import Iterator

from ledger.prose.text import Clause, clause, counted, dated, listed, number
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from ledger.rulebook.rulebook import Rounding

_DIVIDENDS = {
    "price": "a price return variant, which reinvests special dividends but not regular ones",
    "net": "a net total return variant, which reinvests all dividends after withholding tax",
    "gross": "a gross total return variant, which reinvests all dividends in full",
}


def identity(book: Rulebook) -> Iterator[Clause]:
    yield clause("Name", f"These rules govern {book.name} (“the index”), whose identifier is {book.id}.")
    yield clause("Currency", f"The index is calculated in {book.currency} (“the index currency”).")
    struck = (
        "at that day's close"
        if book.base_at == "close"
        else "at the closes before that day, so that the first published level already shows a day's move"
    )
    yield clause(
        "Start",
        f"The start date is {dated(book.start)}.",
        not book.needs_no_basket and f"The base level of {number(book.base_level)} is set {struck}.",
    )
    if book.live:
        yield clause("Live date", f"The live date is {dated(book.live)}. Levels of earlier days are a back-test.")
    unpublished = {each: None for name in book.variants for each in book.stack(name) if each not in book.variants}
    yield clause(
        "Variants",
        f"The index is published in {'this variant' if len(book.variants) == 1 else 'these variants'}:",
        items=[
            *(f"{name}, {_variant(book, name)}." for name in book.variants),
            *(f"Calculated for these, but not published: {name}, {_variant(book, name)}." for name in unpublished),
        ],
    )


def _variant(book: Rulebook, name: str) -> str:
    if name not in book.overlays:
        return _DIVIDENDS[book.dividends(name)]
    *below, _ = book.stack(name)
    return f"derived from {below[-1] if below else 'the money market'} (see “Derived variants”)"


def calculation(book: Rulebook) -> Iterator[Clause]:
    if not book.needs_no_basket:
        yield _level(book)
        yield _adjustments(book)
        yield _rebalance(book)
        yield clause(
            "Prices",
            "A member's price is its close. On a day without one, it is its last close, adjusted for the corporate "
            "actions since.",
        )
        yield clause(
            "Exchange rates",
            f"A price in another currency is converted into {book.currency} at the day's rate",
            f"of the fixing {book.fx_fixing}, for which no other fixing stands in." if book.fx_fixing else "on record.",
            "The rate may be quoted directly, inverted, or crossed through one other currency, and the most recent of "
            "these is used. On a day without a rate, the last one is used.",
        )
    yield _rounding(book.rounding, book.formula != "shares")


def _level(book: Rulebook) -> Clause:
    has_divisor = book.formula != "shares"
    return clause(
        "Level",
        "The level on a calculation day is the market value of the members' index shares"
        + (", divided by the divisor." if has_divisor else "."),
        f"Each variant that holds shares keeps its own{' shares and divisor' * has_divisor}."
        if len(book.baskets()) > 1
        else "",
        has_divisor
        and f"Weights for the start date are turned into shares at a market value of {book.currency} "
        f"{number(book.notional)}.",
        formulas=["M = Σ q × p × f", "L = M / D" if has_divisor else "L = M"],
        items=[
            "L is the level, and M the market value, summed over the members.",
            "q is a member's number of index shares, p its price, and f the exchange rate from its currency into the "
            "index currency.",
            has_divisor and "D is the divisor.",
        ],
    )


def _adjustments(book: Rulebook) -> Clause:
    how, formula = {
        "divisor": ("The divisor then changes once", "new D = D × (M + ΣΔ) / M"),
        "price": (
            "No action changes the index shares of a member that stays. The divisor changes once",
            "new D = D × (M + ΣΔ) / M",
        ),
        "shares": ("All index shares are then scaled once", "new q = q × M / (M + ΣΔ)"),
    }[book.formula]
    return clause(
        "Adjustments",
        "Corporate actions and changes of members take effect at the open, at the previous calculation day's prices "
        "and rates. Each may put a value Δ into the index or, where Δ is negative, take one out.",
        f"{how}, so that this does not move the level:",
        formulas=[formula],
    )


def _rebalance(book: Rulebook) -> Clause:
    rules, steps = book.composition, book.composition.rebalance_days
    fixing = "the rebalance day" if steps == 1 else ""
    if not isinstance(rules, Rules):
        fixing = fixing and f"{fixing}, unless the composition names a fixing day or is given in shares"
    else:
        fixing = "the selection day" if rules.fixing == "selection" else fixing
        named = [cycle.fixing is not None for _, cycle in book.schedule.cycles()] if book.schedule else [False]
        if any(named):
            otherwise = f" or, for a review that has none, of {fixing or 'the day before each step'}"
            fixing = "the fixing day" + otherwise * (not all(named))
    if steps > 1:
        return clause(
            "Rebalance",
            f"The move to a new composition is spread over {steps} calculation days, of which the rebalance day is "
            "the first. Each day's index shares are set at the previous closes, and already count for that day.",
            fixing and f"The target is fixed as shares at the closes of {fixing}.",
            "A member that is disrupted or leaves during these days is not traded again in them.",
            f"On day k of the {steps}, a member's weight is:",
            formulas=[f"w(k) = w(0) + (w − w(0)) × k / {steps}"],
            items=["w(0) is its weight at the close before the first day, and w its target weight."],
        )
    return clause(
        "Rebalance",
        "A new composition takes effect after the close of its rebalance day.",
        f"Each weight w is turned into index shares at the closes of {fixing}.",
        fixing != "the rebalance day" and "Shares that are fixed early follow the corporate actions in between.",
        "The shares are scaled so that the level does not move"
        + ("." if book.rounding.shares is None else ", but for their rounding.")
        if book.formula == "shares"
        else "The divisor is reset from the unrounded level, so that the level does not move.",
        formulas=["q = w × M / (p × f)", book.formula != "shares" and "new D = (Σ q × p × f) / L"],
    )


def _rounding(rounding: Rounding, has_divisor: bool) -> Clause:
    places = {
        "published levels": rounding.level,
        "closes": rounding.price,
        "exchange rates": rounding.fx,
        "index shares": rounding.shares,
    } | ({"divisors": rounding.divisor} if has_divisor else {})
    exact = listed(what for what, count in places.items() if count is None and what != "divisors")
    return clause(
        "Rounding",
        "Halves are rounded up. Nothing is calculated from a rounded level.",
        items=[
            *(
                f"{what.capitalize()} are rounded to {counted(count, 'decimal place') if count else 'whole numbers'}."
                for what, count in places.items()
                if count is not None
            ),
            has_divisor and rounding.divisor is None and "Divisors are kept to 16 significant digits.",
            exact and f"{exact.capitalize()} are not rounded.",
        ],
    )
