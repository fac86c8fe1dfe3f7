"""The prose cannot drift from the schema: it has words for every block, and they change with every key."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

import pytest
from pydantic import BaseModel, ValidationError

from ledger.prose import Section, changed, sections
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import NthBusinessDay
from tests.ledger.prose.rulebooks import every_block

Path = tuple[str, ...]
# For a key that is not set. The schema throws out those of another type.
ANY_KEY = (None, 1, 2, 50, "company", "price", "XLON", "2024-02-01", ["price"], ["XLON"], ["12-25"], [30], [0.9])
# A business day is never a holiday, so nothing rolls.
IDLE = {NthBusinessDay: ["roll"]}


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for each in () if get_origin(annotation) is Literal else get_args(annotation):
        yield from parts(each)


def blocks(model: type[BaseModel]) -> set[type[BaseModel]]:
    inside = (part for field in model.model_fields.values() for part in parts(field.annotation))
    models = (each for each in inside if isinstance(each, type) and issubclass(each, BaseModel))
    return {model}.union(*map(blocks, models))


def instances(value: Any, path: Path = ()) -> Iterator[tuple[Path, BaseModel]]:
    if isinstance(value, BaseModel):
        yield path, value
    if isinstance(value, BaseModel | dict):
        for key, each in dict(value).items():
            yield from instances(each, (*path, key))


@cache
def occurrences() -> dict[type[BaseModel], list[tuple[Rulebook, Path, BaseModel]]]:
    found = defaultdict(list)
    for book in every_block():
        for path, block in instances(book):
            found[type(block)].append((book, path, block))
    return found


def near(value: Any) -> list[Any]:
    match value:
        case bool():
            return [not value]
        case int() | Decimal():
            return [value + 1, value - 1, value * Decimal("0.99")]
        case datetime.date():
            return [value + datetime.timedelta(1)]
        case datetime.time():
            return [value.replace(second=1)]
        case str():
            return [f"{value}X", f"{value}x", "price", "GTR", "PR", "CHF", "UTC"]
        case tuple() if value:
            return [value[1:], value[:-1], *((each, *value[1:]) for each in near(value[0])), *moved_on(value)]
        case dict() | BaseModel() if table := dict(value):
            return [table | {key: each} for key, old in table.items() for each in near(old)[:3]]
    return list(ANY_KEY)


def moved_on(values: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    """Shares of a whole can only change together."""
    return [(values[0] + 1, values[1] - 1, *values[2:])] if values[1:] and isinstance(values[0], Decimal) else []


def with_value(whole: Any, path: Path, value: Any) -> Any:
    return dict(whole) | {path[0]: with_value(dict(whole)[path[0]], path[1:], value)} if path else value


def shows(book: Rulebook, path: Path, block: BaseModel, key: str) -> bool:
    """Whether the prose changes with one key of a rulebook, and tells all the choices for it apart."""
    annotation, value = type(block).model_fields[key].annotation, getattr(block, key)
    choices = [each for part in parts(annotation) if get_origin(part) is Literal for each in get_args(part)]
    elsewhere = [getattr(other, key) for _, _, other in occurrences()[type(block)]]

    def written(values: list[Any]) -> Iterator[tuple[Section, ...]]:
        for each in values:
            with suppress(ValidationError):
                if (other := Rulebook.model_validate(with_value(book, (*path, key), each))) != book:
                    yield tuple(sections(other))

    original, chosen = tuple(sections(book)), list(written([*choices, *([each] for each in choices)]))
    others = written([*near(value), *elsewhere])
    if any(instances(value)):
        # The keys inside are tested with their own block. This is about the place where it stands.
        return any(each != original for each in others)
    tried = [*chosen, *others]
    return bool(tried) and original not in tried and len({*chosen}) == len(chosen)


BLOCKS = sorted(blocks(Rulebook), key=lambda each: (each.__module__, each.__name__))


@pytest.mark.parametrize("model", BLOCKS, ids=lambda each: f"{each.__module__.rpartition('.')[2]}.{each.__name__}")
def test_a_block_is_described_and_its_words_change_with_each_key(model):
    """Some keys are idle in some rulebooks. In at least one, every other value that is tried must read differently."""
    assert occurrences()[model], f"Describe {model.__name__} in ledger/prose, and use it in rulebooks.py here."
    keys = [key for key, field in model.model_fields.items() if key != "method" or get_args(field.annotation)[1:]]
    silent = [key for key in keys if not any(shows(*each, key) for each in occurrences()[model])]
    assert silent == IDLE.get(model, []), (
        f"The prose of {model.__name__} does not tell the values of {', '.join(silent)} apart."
    )


def test_no_two_clauses_of_a_section_share_a_heading():
    """Otherwise `changed` would compare only one of them."""
    for book in every_block():
        for section in sections(book):
            assert len({clause.heading for clause in section.clauses}) == len(section.clauses)


def test_the_changes_hold_all_that_differs_between_any_two_rulebooks():
    books = every_block()
    for old, new in pairwise(books):
        was, now = ({line for s in sections(each) for c in s.clauses for line in c.lines()} for each in (old, new))
        changes = changed(old, new)
        assert was - now <= {line for change in changes for line in change.before.split("\n")}
        assert now - was <= {line for change in changes for line in change.after.split("\n")}
