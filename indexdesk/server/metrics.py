"""The server's metrics, for Prometheus."""

from __future__ import annotations

import time

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

from indexdesk.desk import Desk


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

    def count(self, method: str, route: str, status: int, began: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(time.perf_counter() - began)

    def text(self) -> bytes:
        return generate_latest(self._registry)
