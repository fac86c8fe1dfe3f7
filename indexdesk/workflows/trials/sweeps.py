"""The variations of a rulebook that a sweep of its settings gives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from ledger.errors import BadInput

# By dotted key, the values to try.
Sweep = Mapping[str, Sequence[Any]]
_MOST = 200


def parsed(settings: Sequence[str]) -> dict[str, list[Any]]:
    """From `KEY=A,B,C`. A value is TOML, and a word needs no quotes."""
    sweep: dict[str, list[Any]] = {}
    for setting in settings:
        key, _, values = (part.strip() for part in setting.partition("="))
        if not (key and values) or key in sweep:
            raise BadInput(f"--set names each key once, as in composition.pick.count=10,20; not as in {setting!r}.")
        words = map(str.strip, values.split(","))
        sweep[key] = _toml(f"[{values}]") or [each if (value := _toml(each)) is None else value for each in words]
    return sweep


def swept(written: Document, sweep: Sweep) -> Iterator[tuple[str, Document]]:
    """Each combination of the values, and how it is written."""
    if any(isinstance(values, str) or not isinstance(values, Sequence) or not values for values in sweep.values()):
        raise BadInput('A sweep gives a list of values for each key, as in {"composition.pick.count": [10, 20]}.')
    if (count := prod(map(len, sweep.values()))) > _MOST:
        raise BadInput(f"The sweep has {count:,} variations, and at most {_MOST} are run at once.")
    ends = [key.rpartition(".")[2] for key in sweep]
    names = ends if len({*ends}) == len(ends) else [*sweep]
    for values in product(*sweep.values()):
        data = written.data
        for key, value in zip(sweep, values, strict=True):
            for part in reversed(key.split(".")):
                value = {part: value}
            data = rulebooks.merged(data, value)
        yield (
            " ".join(f"{name}={_told(value)}" for name, value in zip(names, values, strict=True)),
            replace(written, data=data),
        )


def _toml(text: str) -> Any:
    try:
        return Document.parse(f"value = {text}", "--set").data["value"]
    except BadInput:
        return None


def _told(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "/".join(map(_told, value.values() if isinstance(value, Mapping) else value))
    return str(value).lower() if isinstance(value, bool) else str(value)
