"""Pydantic's findings, in the words of someone who wrote a file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

Path = tuple[str | int, ...]


def causes(error: ValidationError, model: type[BaseModel], data: Mapping[str, Any]) -> Iterator[tuple[Path, str]]:
    """Each finding's place in the data, and its cause."""
    details = error.errors(include_url=False)
    unknown = {each["loc"]: _nearest(each, model, details) for each in details if each["type"] == "extra_forbidden"}
    misspelt = {(*place[:-1], meant) for place, meant in unknown.items()}
    for each in details:
        path = _path(each["loc"], data)
        name = ".".join(str(part) for part in path if isinstance(part, str))
        if each["type"] == "extra_forbidden":
            meant = unknown[each["loc"]]
            yield path, f"unknown key {name}" + (f"; did you mean {meant}?" if meant else "")
        elif each["type"] == "missing":
            if each["loc"] not in misspelt:
                yield path, f"{name} is missing"
        elif each["type"] == "union_tag_not_found":
            yield path, f"{name} needs a {each['ctx']['discriminator'].strip(chr(39))}"
        elif each["type"] == "union_tag_invalid":
            yield path, f"{name}: {each['ctx']['tag']!r} is not one of {each['ctx']['expected_tags']}"
        elif each["type"] == "value_error":
            yield path, f"{name}: {each['ctx']['error']}" if name else str(each["ctx"]["error"])
        else:
            wanted = each["msg"].replace("Input should", "should").replace("String should", "should")
            yield path, f"{name} is {str(each['input'])[:60]!r}, but {wanted[0].lower()}{wanted[1:]}"


def _path(location: Path, data: Any) -> Path:
    """The location without the tags that pydantic adds for the members of a union."""
    path: list[str | int] = []
    tagged = None
    for nth, part in enumerate(location, 1):
        # A method may have a key of its own name, as `cap` has. The tag comes first.
        if isinstance(data, Mapping) and data is not tagged and part == data.get("method") and part in data:
            tagged = data
        elif (isinstance(data, Mapping) and part in data) or (isinstance(data, list) and isinstance(part, int)):
            data = data[part]  # type: ignore[index]
            path.append(part)
        elif nth == len(location) and isinstance(data, Mapping) and part not in data.values():
            path.append(part)
    return tuple(path)


def _nearest(extra: ErrorDetails, model: type[BaseModel], details: list[ErrorDetails]) -> str | None:
    table, key = extra["loc"][:-1], str(extra["loc"][-1])
    missing = [str(each["loc"][-1]) for each in details if each["type"] == "missing" and each["loc"][:-1] == table]
    near = get_close_matches(key, missing, 1) or get_close_matches(key, _keys(model, set()) - {key}, 1, 0.7)
    return near[0] if near else None


def _keys(annotation: Any, seen: set[type]) -> set[str]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return {key for part in get_args(annotation) for key in _keys(part, seen)}
    if annotation in seen:
        return set()
    seen.add(annotation)
    fields = annotation.model_fields
    return {field.alias or name for name, field in fields.items()}.union(
        *(_keys(f.annotation, seen) for f in fields.values())
    )
