"""Patterns over cells. Polars' engine never backtracks, so its time grows only with the length of the text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

LONGEST_PATTERN, LONGEST_TEXT, MOST_REPEATS = 500, 2000, 2000
_WHOLE = "_whole_"
_WITHIN_A_NUMBER = re.compile(r"(?<=\d)[.,](?=\d)")
# Unicode keeps these two for a program's own use.
_SHIELD, _UNSHIELD = str.maketrans(".,", "\ufdd0\ufdd1"), str.maketrans("\ufdd0\ufdd1", ".,")


def checked(pattern: str) -> str:
    """Raises ValueError."""
    groups(pattern)
    return pattern


@lru_cache(maxsize=256)
def groups(pattern: str) -> tuple[str, ...]:
    """The names of a pattern's groups."""
    import polars as pl

    if len(pattern) > LONGEST_PATTERN:
        raise ValueError(f"a pattern has at most {LONGEST_PATTERN} characters")
    repeats = 1
    for counts in re.findall(r"(\)[\s?*+]*|\}[\s?*+]*)?\{([\d,\s]+)(?=\})", pattern.replace("}{", "}}{")):
        most = max(map(int, re.findall(r"\d+", counts[1])), default=1)
        repeats = repeats * max(most, 1) if counts[0] else repeats + most
    if repeats > MOST_REPEATS:
        raise ValueError(f"its counted repeats come to more than {MOST_REPEATS:,}; use + or *")
    try:
        pl.Series([""]).str.contains(pattern)
        names = pl.Series([""]).str.extract_groups(_anchored(pattern)).struct.fields
    except pl.exceptions.PolarsError as error:
        cause = re.search(r"^error: (.*)", str(error), re.MULTILINE)
        raise ValueError(f"not a valid pattern: {cause[1] if cause else str(error).splitlines()[0]}") from None
    return tuple(name for name in names if name != _WHOLE and not name.isdigit())


def matches(pattern: str, texts: Sequence[str]) -> list[dict[str, str] | None]:
    """The named groups for each text that the pattern matches as a whole. A text beyond the limit matches nothing."""
    import polars as pl

    names = groups(pattern)
    found = pl.Series(_bounded(texts), dtype=pl.String).str.extract_groups(_anchored(pattern)).to_list()
    return [
        {name: (each[name] or "").strip() for name in names} if each and each[_WHOLE] is not None else None
        for each in found
    ]


def parts(pattern: str, texts: Sequence[str]) -> list[list[str]]:
    """Each text, cut wherever the pattern is found. No text gives fewer than one part, and no number is cut."""
    import polars as pl

    shielded = [_WITHIN_A_NUMBER.sub(lambda mark: mark[0].translate(_SHIELD), text) for text in texts]
    marked = pl.Series(_bounded(shielded), dtype=pl.String).str.replace_all(f"(?:{pattern})", "\0").to_list()
    cut = ([part.strip().translate(_UNSHIELD) for part in (each or "").split("\0") if part.strip()] for each in marked)
    return [found or [text] for found, text in zip(cut, texts, strict=True)]


def _bounded(texts: Sequence[str]) -> list[str | None]:
    return [text.encode(errors="replace").decode() if len(text) <= LONGEST_TEXT else None for text in texts]


def _anchored(pattern: str) -> str:
    return rf"\A(?P<{_WHOLE}>(?s:{pattern}))\z"
