"""The API's reference: the OpenAPI document as one page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fastapi import Depends
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.reports.formats import as_json
from indexdesk.server.access import EVERY_ROLE
from indexdesk.server.api.description import Schema, document
from indexdesk.server.guard import allow, routes
from indexdesk.server.rendering import render
from indexdesk.server.state import Caller, pin

router = routes()


class Line(NamedTuple):
    """A parameter, or a field under its whole name, such as `items[].level`."""

    name: str
    type: str
    is_required: bool
    meaning: str


class Operation(NamedTuple):
    id: str
    request: str
    description: str
    roles: list[str]
    # Its parameters, body and answer, each under a heading.
    tables: dict[str, list[Line]]


# It reads nothing of the ledger, but its links keep the moment.
@router.get("/reference", openapi_extra=allow(*EVERY_ROLE), dependencies=[Depends(pin)])
def reference(request: Request, user: Caller) -> Response:
    spec, groups = document(request.app, user), defaultdict(list)
    shapes = _Shapes(spec["components"]["schemas"])
    for path, operations in spec["paths"].items():
        for method, each in operations.items():
            about = f"{method.upper()} {path}", each.get("description", ""), each["x-roles"]
            groups[each["tags"][0]].append(Operation(each["operationId"], *about, shapes.tables(each)))
    return render(request, "reference", groups=groups, refusal=[*shapes.fields(shapes.named["Error"])], kept=None)


class _Shapes(NamedTuple):
    named: dict[str, Schema]

    def tables(self, operation: Schema) -> dict[str, list[Line]]:
        parameters = [
            Line(
                each["name"],
                f"{self._type(each['schema'])}, in the {each['in']}",
                each.get("required", False),
                each.get("description", ""),
            )
            for each in operation["parameters"]
        ]
        tables = {"Parameters": parameters} if parameters else {}
        for title, part in (
            ("Body", operation.get("requestBody")),
            ("Answer", next(iter(operation["responses"].values()))),
        ):
            if part:
                shape = next(iter(part["content"].values())).get("schema", {})
                # Every field of an answer is there, if only as null.
                lines = [each._replace(is_required=each.is_required and title == "Body") for each in self.fields(shape)]
                tables[f"{title}: {' or '.join(part['content'])}"] = lines
        return tables

    def fields(self, shape: Schema, path: str = "") -> Iterator[Line]:
        options = self._options(shape)
        for each in options:
            rows = each.get("items", each)
            here = f"{path}({self._options(rows)[0].get('title', '')})" if len(options) > 1 else path
            if "items" in each:
                yield from self.fields(rows, f"{here}[]")
            for name, field in each.get("properties", {}).items():
                whole = f"{here}.{name}" if here else name
                yield Line(whole, self._type(field), name in each.get("required", ()), field.get("description", ""))
                yield from self.fields(field, whole)

    def _options(self, shape: Schema) -> list[Schema]:
        """What a value may be, other than null."""
        if "$ref" in shape:
            return self._options(self.named[shape["$ref"].rpartition("/")[2]])
        if options := shape.get("anyOf") or shape.get("oneOf"):
            return [each for option in options if option.get("type") != "null" for each in self._options(option)]
        return [shape]

    def _type(self, shape: Schema) -> str:
        names = []
        for each in self._options(shape):
            if "enum" in each or "const" in each:
                names += [f'"{value}"' for value in each.get("enum") or [each["const"]]]
            elif "items" in each:
                names.append(f"list of {self._type(each['items'])}")
            else:
                names.append(shape.get("format") or each.get("format") or each.get("type", "any"))
        names += ["null"] * ({"type": "null"} in shape.get("anyOf", ()))
        return " or ".join(dict.fromkeys(names)) + (
            f", by default {as_json(shape['default'])}" if "default" in shape else ""
        )
