"""Writes the tutorial's folder `prices`: 20 made-up stocks and a made-up benchmark, in the layout of Yahoo's files."""

import random
from pathlib import Path

import exchange_calendars

days = [str(day) for day in exchange_calendars.get_calendar("XNYS", "2018-01-02", "2021-04-21").sessions.date]
chance = random.Random(1)
market = [chance.random() - 0.48 for _ in days]
(folder := Path("prices")).mkdir()
for nth, ticker in enumerate(["^GSPC", *(f"MADE{letter}" for letter in "ABCDEFGHIJKLMNOPQRST")]):
    close, lines = 100.0, ["Date,Open,High,Low,Close,Adj Close,Volume"]
    # As in real files, one stock leaps, one lists late, and one has a row without figures.
    for day, move in list(zip(days, market, strict=True))[300 * (nth == 2) :]:
        close *= 1 + 0.025 * move + 0.04 * bool(nth) * (chance.random() - 0.5)
        close *= 1.4 if (nth, day) == (1, "2020-11-09") else 1
        lines.append(f"{day},{close:.2f},{close + 1:.2f},{close - 1:.2f},{close:.2f},{0.97 * close:.2f},1000")
    if nth == 3:
        lines.insert(5, "2018-01-06,null,null,null,null,null,null")
    (folder / f"{ticker}.csv").write_text("\n".join(lines) + "\n")
