"""The server's metrics, for Prometheus."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from indexdesk.access.clock import now
from indexdesk.desk import Desk
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.desk.types import Task, Watch


class Metrics:
    def __init__(self, desk: Desk) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        Gauge("indexdesk_position", "Commits in the ledger.", registry=registry).set_function(lambda: desk.position)
        self._requests = Counter(
            "indexdesk_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram("indexdesk_request_seconds", "Time to answer.", ["route"], registry=registry)
        self.round_seconds = Histogram("indexdesk_intraday_round_seconds", "Time for a round.", registry=registry)
        self.failed_rounds = Counter("indexdesk_intraday_failed_rounds", "Rounds that failed.", registry=registry)
        self._watch: tuple[int, Watch] | None = None

    def count(self, method: str, route: str, status: int, began: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(time.perf_counter() - began)

    def text(self, ledger: PinnedLedger, tasks: Sequence[Task]) -> bytes:
        """`tasks` are the server's cached status. Between two commits, a scrape calculates nothing."""
        position, kept = ledger.last_business(), self._watch
        if kept is None or kept[0] != position:
            kept = self._watch = position, ledger.watch()
        return generate_latest(self._registry) + generate_latest(_Indices(kept[1], tasks))


class _Indices(Collector):
    def __init__(self, watch: Watch, tasks: Sequence[Task]) -> None:
        self._watch, self._tasks = watch, tasks

    def collect(self) -> Iterator[Metric]:
        (indices, troubles, clients), moment = self._watch, now()

        def having(topic: str) -> dict[str, float]:
            found = {each.index for each in self._tasks if each.topic == topic}
            # Only the evening knows that a bad file holds an index back, or that its close was rejected.
            found |= {each.subject for each in troubles if each.kind == topic == "stopped"}
            return {id_: id_ in found for id_ in indices}

        days = {
            id_: (each.published - date(1970, 1, 1)).total_seconds() for id_, each in indices.items() if each.published
        }
        late = {id_: each.late_from is not None and each.late_from <= moment for id_, each in indices.items()}
        for name, meaning, values in (
            ("last_published_timestamp_seconds", "The last published day, at midnight UTC.", days),
            ("late", "Whether a day is unpublished after its cut-off.", late),
            ("stopped", "Whether the close waits for an input or a decision.", having("stopped")),
            ("correction_open", "Whether a correction waits to be decided.", having("correction")),
            ("staged", "Whether something waits for approval.", having("approval")),
        ):
            yield _gauge(f"indexdesk_index_{name}", meaning, "index", values)
        failed = dict.fromkeys(clients, False) | {t.subject: True for t in troubles if t.kind == "delivery"}
        yield _gauge("indexdesk_delivery_failed", "Whether files are due after a failed send.", "client", failed)
        counts = {
            kind: sum(each.kind == kind for each in troubles) for kind in ("file", "incomplete", "alert", "fault")
        }
        yield _gauge("indexdesk_evening_troubles", "Other troubles at the evenings' last runs.", "kind", counts)


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for each, value in values.items():
        family.add_metric([each], value)
    return family
