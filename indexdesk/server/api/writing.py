"""An operator's work: facts, definitions, closes, corrections and disruptions."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Form, UploadFile
from pydantic import Field
from starlette.responses import Response

from indexdesk.desk import Desk
from indexdesk.desk.types import (
    ActionsToTake,
    Closed,
    Document,
    Impact,
    Imported,
    Notice,
    Order,
    Provisional,
    Reverted,
    Staging,
    TableSource,
)
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Body, BodyDay, Done, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, AnIndex, CallersDesk, Pinned
from indexdesk.server.uploads import named_or_written, pairs, uploaded
from ledger.errors import BadInput

router = routes(API, "writing")


class Reading(Body):
    """How to read files that do not say so themselves, as the flags of `import`. Lists hold NAME=TEXT."""

    id: str | None = None
    columns: list[str] = Field(default_factory=list)
    values: list[str] = Field(default_factory=list)
    dates: Order | None = None
    decimal: str | None = None
    delimiter: Annotated[str | None, Field(pattern=r'^([^\w"\r\n]|tab)$')] = None
    encoding: str | None = None
    sheet: str | None = None
    actions: ActionsToTake = "checked"
    skip_unknown: bool = False
    known_after: int | None = None
    currency: str | None = None
    mapping: Annotated[str | None, Field(description="A shipped mapping's name, or a mapping's TOML text.")] = None

    def keywords(self) -> dict[str, Any]:
        given = self.model_dump(include=set(Reading.model_fields))
        given["mapping"] = named_or_written(self.mapping)
        return given | {name: pairs(name, given[name]) for name in ("columns", "values")}


class Taking(Reading):
    """`correct` and `retract` need a reason."""

    dry_run: bool = False
    correct: bool = False
    retract: bool = False
    reason: str = ""

    def take(self, desk: Desk, kind: str, *sources: TableSource) -> Imported:
        if self.retract and self.correct:
            raise BadInput("Either correct or retract, not both.")
        options: dict[str, Any] = self.keywords() | {"dry_run": self.dry_run, "reason": self.reason}
        if self.retract:
            return desk.retract(kind, *sources, **options)
        return desk.import_(kind, *sources, correct=self.correct, **options)


class FilesImport(Taking):
    files: list[UploadFile]


class FilesPreview(Reading):
    files: list[UploadFile]


class RowsImport(Taking):
    rows: Annotated[list[dict[str, str | Decimal | bool | None]], Field(min_length=1)]


class Definition(Body):
    """A rulebook as an object, or as the text of a TOML file. `extends` names a preset, and never a file."""

    rulebook: dict[str, Any] | str
    reason: str = ""
    replace: bool = False


class Reversal(Body):
    reason: str


class Treating(Body):
    id: str
    ex_date: str
    treatment: str
    reason: str
    successor: str | None = None
    type: str | None = None
    ref: str | None = None


class Choice(Body):
    indices: list[str] = Field(default_factory=list)
    all: bool = False


class Closing(Choice):
    through: BodyDay = None
    dry_run: bool = False


class Approval(Choice):
    """With `commit`, only what that commit staged, so that nothing is decided unseen."""

    commit: int | None = None
    reason: str = ""

    def keywords(self) -> dict[str, Any]:
        every = self.all or (self.commit is not None and not self.indices)
        return {"all": every, "commit": self.commit, "reason": self.reason}


class Rejection(Approval):
    reason: str


class Recalculation(Choice):
    reason: str
    on: BodyDay = None


class Target(Body):
    """One of these names what is disrupted."""

    security: str | None = None
    exchange: str | None = None
    all: bool = False


class Declaration(Target):
    reason: str
    since: BodyDay = None
    lifted: BodyDay = None
    force_majeure: bool = False
    limit_price: Decimal | None = None


class Lifting(Target):
    on: BodyDay = None
    correct: bool = False
    reason: str = ""


class Retraction(Target):
    since: str
    reason: str


@dataclass(frozen=True)
class Defined:
    index: str


@router.post("/imports/{kind}", openapi_extra=gives(Imported, "operator", commits=True))
def import_files(
    desk: CallersDesk, kind: str, form: Annotated[FilesImport, Form(media_type="multipart/form-data")]
) -> Response:
    """Record facts from files: all of them, or none."""
    return answer(form.take(desk, kind, *map(uploaded, form.files)))


@router.post("/imports/{kind}/rows", openapi_extra=gives(Imported, "operator", commits=True))
def import_rows(desk: CallersDesk, kind: str, body: RowsImport) -> Response:
    """The same from rows, whose keys are the file's columns."""
    return answer(body.take(desk, kind, body.rows))


@router.post("/imports/{kind}/impact", openapi_extra=gives(list[Impact], "operator"))
def impact(
    desk: CallersDesk, ledger: Pinned, kind: str, form: Annotated[FilesPreview, Form(media_type="multipart/form-data")]
) -> Response:
    """The corrections that would be open if the files were imported. Nothing is recorded."""
    files = [uploaded(each) for each in form.files]
    return answer(desk.impact(all=True, what_if=(kind, files), as_of=ledger.position, **form.keywords()))


@router.post("/commits/{position}/reversal", openapi_extra=gives(Reverted, "operator", commits=True))
def revert(desk: CallersDesk, position: int, body: Reversal) -> Response:
    """Put each fact of an import or a retraction back to the statement before."""
    return answer(desk.revert(position, reason=body.reason))


@router.post("/indices", openapi_extra=gives(Defined, "operator", commits=True))
def define(desk: CallersDesk, body: Definition) -> Response:
    """Record a new index or, with `replace`, another definition of one that has published nothing."""
    rules = Document.parse(body.rulebook, "rulebook").data if isinstance(body.rulebook, str) else body.rulebook
    return answer(Defined(desk.define(rules, reason=body.reason, replace=body.replace)))


@router.post("/indices/{index:id}/treatments", openapi_extra=gives(Done, "operator", commits=True))
def treat(desk: CallersDesk, index: AnIndex, body: Treating) -> Response:
    """Let one index treat one corporate action otherwise than its rulebook says."""
    desk.treat(index.id, **dict(body))
    return answer(Done(desk.position))


@router.post("/close", openapi_extra=gives(list[Closed] | list[Provisional], "operator", commits=True))
def close(desk: CallersDesk, body: Closing) -> Response:
    """Publish each unpublished day. If an index stops, the answer is 409 and `done` has what was published.

    A `dry_run` records nothing, and gives the provisional levels.
    """
    if body.dry_run:
        return answer(desk.close(*body.indices, all=body.all, through=body.through, dry_run=True))
    return answer(desk.close(*body.indices, all=body.all, through=body.through))


@router.get("/staged", openapi_extra=gives([Staging]))
def staged(desk: CallersDesk, ledger: Pinned, paged: Pager, index: str | None = None) -> Response:
    """What waits for a second person's approval, with its figures."""
    return paged(desk.staged(*filter(None, [index]), as_of=ledger.position))


@router.post("/staged/approval", openapi_extra=gives(list[Staging], "operator", commits=True))
def approve(desk: CallersDesk, body: Approval) -> Response:
    """Carry out what another person has staged. If it has lapsed, the answer is 409."""
    return answer(desk.approve(*body.indices, **body.keywords()))


@router.post("/staged/rejection", openapi_extra=gives(list[Staging], "operator", commits=True))
def reject(desk: CallersDesk, body: Rejection) -> Response:
    """Turn down what is staged, or take back one's own."""
    return answer(desk.reject(*body.indices, **body.keywords()))


@router.post("/recalculate", openapi_extra=gives(list[Notice], "operator", commits=True))
def recalculate(desk: CallersDesk, body: Recalculation) -> Response:
    """Decide each open correction by the index's policy."""
    return answer(desk.recalculate(*body.indices, all=body.all, reason=body.reason, on=body.on))


@router.post("/disruptions", openapi_extra=gives(Done, "operator", commits=True))
def declare_disruption(desk: CallersDesk, body: Declaration) -> Response:
    """Declare that a security, an exchange or everything is disrupted."""
    desk.disruption.declare(**dict(body))
    return answer(Done(desk.position))


@router.post("/disruptions/lift", openapi_extra=gives(Done, "operator", commits=True))
def lift_disruption(desk: CallersDesk, body: Lifting) -> Response:
    """End a disruption."""
    desk.disruption.lift(**dict(body))
    return answer(Done(desk.position))


@router.post("/disruptions/retract", openapi_extra=gives(Done, "operator", commits=True))
def retract_disruption(desk: CallersDesk, body: Retraction) -> Response:
    """Take back a disruption that was declared in error."""
    desk.disruption.retract(**dict(body))
    return answer(Done(desk.position))
