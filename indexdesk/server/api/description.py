"""The OpenAPI document. Shapes are read off the types that `Desk` returns, so the two cannot drift apart."""

from __future__ import annotations

import dataclasses
import tomllib
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from importlib.resources import files
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from indexdesk.server.access import User
from indexdesk.server.refusals import Error

Schema = dict[str, Any]
_PLAIN: dict[Any, Schema] = {
    str: {"type": "string"},
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    Decimal: {"type": "number"},
    date: {"type": "string", "format": "date"},
    datetime: {"type": "string", "format": "date-time"},
    NoneType: {"type": "null"},
}
_MEANINGS = tomllib.loads((files(__package__) / "meanings.toml").read_text("utf-8"))
_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A request that is sent again under the same key is carried out once.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 200},
}


def schema(kind: Any) -> Schema:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if kind in _PLAIN:
        return _PLAIN[kind]
    if origin in (Union, UnionType):
        return {"anyOf": [schema(part) for part in parts]}
    if origin is Literal:
        return {"enum": list(parts)}
    if dataclasses.is_dataclass(origin) or hasattr(origin, "_fields"):
        return {"title": origin.__name__} | _object(
            {name.rstrip("_"): schema(of) for name, of in get_type_hints(origin).items()}
        )
    if isinstance(origin, type) and issubclass(origin, Mapping):
        return {"type": "object"}
    if isinstance(origin, type) and issubclass(origin, tuple | list):
        return {"type": "array", "items": schema(parts[0]) if len({*parts} - {...}) == 1 else {}}
    return {}


def page_schema(row: Any) -> Schema:
    items = {"type": "array", "items": schema(row)}
    return _object({"items": items, "total": schema(int), "next": schema(str | None), "position": schema(int | None)})


def document(app: FastAPI, user: User) -> Schema:
    """A client's document has only the routes that it may use."""
    spec = get_openapi(title=app.title, version=app.version, routes=app.routes)
    components = spec["components"]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    components["schemas"] = {
        name: each for name, each in components["schemas"].items() if "ValidationError" not in name
    }
    components["schemas"]["Error"] = _object({"error": schema(Error)})
    refused = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    for path, operations in list(spec["paths"].items()):
        for method, operation in list(operations.items()):
            del operation["x-commits"]
            operation["security"] = [{"token": []}] if operation["x-roles"] else []
            operation["responses"] = {
                next(iter(operation["responses"])): {"description": "Done.", "content": operation.pop("x-content")},
                "default": {"description": "Refused.", "content": refused},
            }
            meanings = _MEANINGS["parameters"] | _MEANINGS["operations"].get(operation["operationId"], {})
            parameters = [_described(each, meanings.get(each["name"])) for each in operation.get("parameters", ())]
            operation["parameters"] = parameters + [_KEY] * (method != "get")
            if user.is_client and not user.has(*operation["x-roles"] or user.roles):
                del operations[method]
        if not operations:
            del spec["paths"][path]
    described: Schema = _with_meanings(spec)
    return described


def _with_meanings(part: Any) -> Any:
    """A copy in which the fields of every shape are described."""
    if isinstance(part, list):
        return [_with_meanings(each) for each in part]
    if not isinstance(part, dict):
        return part
    copy = {key: _with_meanings(each) for key, each in part.items()}
    if copy.get("type") == "object" and "properties" in copy:
        meanings = _MEANINGS["fields"] | _MEANINGS["shapes"].get(copy.get("title"), {})
        copy["properties"] = {name: _described(each, meanings.get(name)) for name, each in copy["properties"].items()}
    return copy


def _described(part: Schema, meaning: str | None) -> Schema:
    return {"description": meaning} | part if meaning else part


def _object(properties: Mapping[str, Schema]) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}
