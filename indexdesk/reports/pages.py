"""HTML pages that need nothing but themselves: no script, no font, no image from elsewhere."""

from __future__ import annotations

from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING

from indexdesk.reports.formats import text_of

if TYPE_CHECKING:
    from jinja2 import Environment


def page(template: str, **values: object) -> bytes:
    return _templates().get_template(template).render(values).encode()


@cache
def _templates() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("indexdesk.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"text": text_of, "percent": _percent, "figure": _figure}
    templates.tests["figure"] = lambda value: isinstance(value, Decimal | int) and not isinstance(value, bool)
    return templates


def _percent(part: float | Decimal | None) -> str:
    return "n/a" if part is None else f"{part:z.2%}".replace("-", "−")


def _figure(value: Decimal | int) -> str:
    """Eight places are enough to follow on a page. The workbook has the rest."""
    shown = text_of(value)
    return f"{value:z.8f}".rstrip("0").rstrip(".") if len(shown.partition(".")[2]) > 8 else shown
