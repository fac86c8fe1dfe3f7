"""What describes a security, such as its country or sector, for the rules that sort names by it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from projections.facts.known import Facts


def attribute(known: Facts, id_: str, name: str, day: date) -> str | None:
    value: str | None = getattr(known.securities.on(id_, day), name)
    return value


def objection(known: Facts, table: Mapping[Any, Sequence[str]], keeps: bool, id_: str, day: date) -> str | None:
    """Why a screen's `keep` or `drop` table excludes a security. Empty if it does not, and None if it cannot tell."""
    values = {name: value for name in table if (value := attribute(known, id_, name, day))}
    matches = {name: value for name, value in values.items() if value.casefold() in map(str.casefold, table[name])}
    if not values:
        return None
    told = " and ".join(f"its {name} is {value}" for name, value in (matches or values).items())
    return "" if bool(matches) == keeps else told
