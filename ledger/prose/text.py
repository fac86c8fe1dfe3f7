"""What a guideline is made of, and how it spells numbers, dates and lists. All of it is plain text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from difflib import SequenceMatcher
from typing import NamedTuple

MONTHS = ("January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
          "November", "December")  # fmt: skip
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")

Pieces = list[tuple[str, bool]]


class Clause(NamedTuple):
    """One rule: a paragraph, then its formulas, then its list. No other clause of its section has its `heading`."""

    heading: str
    text: str
    formulas: tuple[str, ...] = ()
    items: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        return [self.text, *self.formulas, *(f"• {item}" for item in self.items)]


class Section(NamedTuple):
    title: str
    clauses: tuple[Clause, ...]


class Change(NamedTuple):
    """A clause under the old rules and the new, in lines. Where one of them has no such clause, its text is empty."""

    title: str
    before: str
    after: str

    def marked(self) -> tuple[Pieces, Pieces]:
        """The old and the new text in pieces, each with whether the other text lacks it."""
        old, new = (re.findall(r"\w+(?:[.,]\d+)*|\W", each) for each in (self.before, self.after))
        steps = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
        return (
            [("".join(old[first:last]), step != "equal") for step, first, last, _, _ in steps if last > first],
            [("".join(new[first:last]), step != "equal") for step, _, _, first, last in steps if last > first],
        )


def clause(heading: str, *sentences: object, formulas: Iterable[object] = (), items: Iterable[object] = ()) -> Clause:
    """Whatever is not text is left out, so that a part can be written as `setting and "what it does"`."""
    return Clause(heading, said(*sentences), _texts(formulas), _texts(items))


def said(*sentences: object) -> str:
    return " ".join(_texts(sentences))


def _texts(parts: Iterable[object]) -> tuple[str, ...]:
    return tuple(each for each in parts if isinstance(each, str) and each)


def listed(parts: Iterable[object], last: str = "and") -> str:
    words = _texts(parts)
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def quoted(name: str) -> str:
    return f"“{name}”"


def attribute(name: str) -> str:
    return "security" if name == "id" else name.replace("_", " ")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def number(value: Decimal | int) -> str:
    """In full, and alike however the rulebook spelt it. No decimal context rounds it."""
    exact = Decimal(value) or Decimal(0)
    if abs(exact.adjusted()) > 40:
        return str(exact)
    text = f"{exact:,f}"
    return (text.rstrip("0").rstrip(".") if "." in text else text).replace("-", "−")


def percent(value: Decimal | int) -> str:
    return f"{number(value)}%"


def counted(value: Decimal | int, noun: str, plural: str = "") -> str:
    return f"{number(value)} {noun if value == 1 else plural or noun + 's'}"


def points(value: Decimal) -> str:
    return counted(value, "percentage point")


def ordinal(nth: int) -> str:
    """A negative one counts from the end."""
    if nth < 0:
        return "last" if nth == -1 else f"{ordinal(-nth)}-to-last"
    if nth <= len(_ORDINALS):
        return _ORDINALS[nth - 1]
    return f"{nth}{'th' if nth % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(nth % 10, 'th')}"


def dated(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def yearly(month_and_day: str) -> str:
    month, day = map(int, month_and_day.split("-"))
    return f"{day} {MONTHS[month - 1]}"
