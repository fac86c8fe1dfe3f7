"""The server against the command line, reads beside a close, and an intraday round over 1,000 indices."""

from __future__ import annotations

import asyncio
import shutil
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median

import httpx
import pandas
from fastapi import FastAPI

from benchmarks.markets import CURRENCIES, Market, define, ledger
from benchmarks.timing import INDEXDESK, Measure, seconds, served
from indexdesk import Desk
from indexdesk.server.access import Access
from indexdesk.server.app import create_app

HOURS = {"opens": "09:30", "closes": "16:00", "timezone": "America/New_York"}
VARIANTS = ["PR", "NTR", "GTR"]


def run(folder: Path) -> Iterator[Measure]:
    yield from _long_history(folder)
    yield from _many_indices(folder)


def _long_history(folder: Path) -> Iterator[Measure]:
    market, path = Market.of(500, 5041), folder / "long.db"
    with ledger(path, market, days=5040) as desk:
        desk.import_("actions", list(market.actions(dividends=20_000, others=500)))
        for id_ in ("BIG", "LATE1", "LATE2", "LATE3"):
            weights = define(desk, market, id_, market.ids, market.weights(500), variants=VARIANTS, intraday=HOURS)
            desk.import_("weights", weights)
        desk.close("BIG")
    shutil.copy(path, plain := folder / "plain.db")
    with served(INDEXDESK, path) as http:
        # No timed audit is of a day that has been asked for before, and the server keeps no answers.
        for name, rows in (("audit, latest days", range(5039, 5033, -1)), ("audit, any year", range(400, 5000, 800))):
            days = [str(market.day(row)) for row in rows]
            pairs = [(["audit", "BIG", day], f"/indices/BIG/audit/{day}") for day in days]
            yield _warm_against_cold(name, path, http, pairs)
        yield _warm_against_cold(
            "levels, all", path, http, [(["levels", "BIG"], "/indices/BIG/levels?limit=100000")] * 6
        )
        yield _reads_beside_a_close(http, f"/indices/BIG/levels?from={market.day(5000)}")
    yield _replay_beside_rounds(plain, folder / "rounds.db", market)


def _warm_against_cold(name: str, path: Path, http: httpx.Client, pairs: list[tuple[list[str], str]]) -> Measure:
    http.get(pairs[0][1]).raise_for_status()
    cold, warm = [], []
    for arguments, request in pairs[1:]:
        cold.append(seconds(partial(_command, path, *arguments, "--format", "json")))
        warm.append(seconds(lambda: http.get(request).raise_for_status()))  # noqa: B023
    print(f"  {name}: cold command {median(cold):.3f} s, warm request {median(warm):.3f} s")
    return Measure(f"Warm request to cold command: {name}", median(warm) / median(cold), at_most=0.1)


def _reads_beside_a_close(http: httpx.Client, request: str) -> Measure:
    def read() -> float:
        return seconds(lambda: http.get(request).raise_for_status())

    def close() -> None:
        http.post("/close", json={"all": True}).raise_for_status()

    idle, busy = [read() for _ in range(30)], []
    with ThreadPoolExecutor(1) as pool:
        closing = pool.submit(seconds, close)
        while not closing.done():
            busy.append(read())
            time.sleep(0.05)
    print(
        f"  a read: {median(idle) * 1000:.0f} ms when idle; during a close of {closing.result():.1f} s, "
        f"{median(busy) * 1000:.0f} ms at the median and {max(busy) * 1000:.0f} ms at worst, of {len(busy)}"
    )
    return Measure("The slowest read during a close, to that close", max(busy) / closing.result(), at_most=0.1)


def _replay_beside_rounds(plain: Path, path: Path, market: Market) -> Measure:
    """A whole day of rounds, each with all 500 prices."""
    opens = datetime.combine(market.day(-1), datetime.min.time(), UTC) + timedelta(hours=14, minutes=30)
    ticks = [
        {"time": opens, "id": id_, "price": price} for id_, price in zip(market.ids, market.closes[-1], strict=True)
    ]
    ticks += [ticks[nth % 500] | {"time": opens + timedelta(seconds=15 * nth)} for nth in range(1, 1561)]
    with Desk(shutil.copy(plain, path), "benchmark") as desk:
        rounds = desk.ticks(ticks).rounds
    assert rounds == 1561

    def replay(ledger_file: Path) -> float:
        with Desk(ledger_file, "benchmark") as desk:
            return seconds(lambda: desk.levels("BIG", fresh=True))

    without, with_ = map(min, zip(*((replay(plain), replay(path)) for _ in range(5)), strict=True))
    size = (path.stat().st_size - plain.stat().st_size) / rounds
    print(f"  a replay: {without:.2f} s, and {with_:.2f} s after {rounds:,} rounds of {size / 1000:.0f} kB")
    return Measure("A replay after a day of intraday rounds, to before", with_ / without, at_most=1.1)


def _many_indices(folder: Path) -> Iterator[Measure]:
    """1,000 indices of 100 members and three variants, from 5,000 securities in four currencies, all ticking.

    A round is the request that brings the ticks, the levels and their commit.
    """
    market, path = Market.of(5000, 3), folder / "many.db"
    with ledger(path, market, days=2, currencies=4) as desk:
        weights = [
            define(desk, market, f"I{nth}", members, market.weights(100), variants=VARIANTS, intraday=HOURS)
            for nth in range(1000)
            for members in [market.random.choice(market.ids, 100, replace=False).tolist()]
        ]
        desk.import_("weights", pandas.concat(weights))
        desk.close(all=True)

        # The server runs in this process, so that its clock can be set.
        app, token = create_app(desk), _token(desk)
        live = app.state.server.live
        now = datetime.combine(market.day(2), datetime.min.time(), UTC) + timedelta(hours=15)
        live.clock = lambda: now
        opening = seconds(lambda: list(iter(live.step, False)))
        ids, rounds, size = [*market.ids, *(f"{each}/USD" for each in CURRENCIES[1:])], [], _size(path)
        for _ in range(8):
            prices = [*market.closes[2] * market.random.uniform(0.99, 1.01, 5000), 1.01, 0.99, 1.02]
            ticks = [{"id": id_, "price": f"{price:.4f}"} for id_, price in zip(ids, prices, strict=True)]
            taking = seconds(partial(_send, app, token, ticks))
            now += timedelta(seconds=15)
            rounds.append(taking + seconds(live.step))
            now += timedelta(seconds=15)
        assert len(desk.intraday("I999")) == 3 * len(rounds)
        assert desk.intraday_audit("I999", now, variant="GTR").matches
    print(
        f"  1,000 indices: opening them all {opening:.1f} s, once a day; a round with 5,003 ticks "
        f"{median(rounds):.2f} s at the median, {max(rounds):.2f} s at worst, {(_size(path) - size) / 8000:.0f} kB"
    )
    yield Measure("An intraday round over 1,000 indices, to its 15 s", median(rounds) / 15, at_most=0.1)


def _token(desk: Desk) -> str:
    access = Access(desk)
    return access.issue(access.add("benchmark", ["operator"]).name).token or ""


def _send(app: FastAPI, token: str, ticks: list[dict[str, str]]) -> None:
    async def send() -> None:
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1") as http:
            sent = await http.post("/api/v1/ticks", json={"ticks": ticks}, headers={"Authorization": f"Bearer {token}"})
            sent.raise_for_status()

    asyncio.run(send())


def _command(path: Path, *arguments: str) -> None:
    subprocess.run([*INDEXDESK, "--db", path, *arguments], check=True, capture_output=True)


def _size(path: Path) -> int:
    with Desk(path, "benchmark") as desk, desk._ledger.database.engine.connect() as connection:
        return int(connection.exec_driver_sql("SELECT sum(length(state)) FROM ledger_events").scalar_one())
