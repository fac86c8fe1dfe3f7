"""docs/tutorial.md, run from the page itself."""

import csv
import gzip
import re
import runpy
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

from indexdesk.cli import run

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
# Carnival leapt on the day that the page names. None of them split after the launch.
STOCKS = "ABT ACN ADBE AMZN BA CAT CCL CSCO DIS HD IBM JNJ JPM KO MCD MSFT OTIS PG WMT XOM"


def real(folder, shared):
    folder.mkdir()
    shutil.copy(shared / "market" / "benchmarks" / "GSPC_yahoo.csv", folder / "^GSPC.csv")
    for ticker in STOCKS.split():
        packed = shared / "market" / "us-universe" / "prices" / f"{ticker}.csv.gz"
        header, *rows = gzip.decompress(packed.read_bytes()).decode().splitlines()
        (folder / f"{ticker}.csv").write_text("\n".join([header, *(row for row in rows if row >= "2019")]))


def last_level(folder):
    """The mean growth of the stocks, quarter by quarter."""
    files = [list(csv.reader(path.read_text().splitlines())) for path in folder.glob("[A-Z]*")]
    closes = [{row[0]: row[4] for row in rows} for rows in files]
    level, ends = 1000, ["2020-09-30", "2020-12-31", "2021-03-31", "2021-04-21"]
    for first, last in pairwise(ends):
        level *= sum(float(each[last]) / float(each[first]) for each in closes) / 20
    return f"{level:.2f}"


@pytest.mark.parametrize("market", ["made-up", "real"])
def test_the_tutorial(market, request, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEXDESK_DB", raising=False)
    monkeypatch.setenv("INDEXDESK_ACTOR", "reader")
    folder = tmp_path / "prices"
    if market == "made-up":
        runpy.run_path(str(ROOT / re.search(r"python CHECKOUT/(\S+\.py)", PAGE)[1]))
    else:
        real(folder, request.getfixturevalue("shared"))
    names, out = {}, ""

    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        for line in block.splitlines() if language == "sh" else ():
            code = run(shlex.split(line, comments=True)[1:])
            out, err = capsys.readouterr()
            assert code == (3 if line.endswith("# exits with 3") else 0), (line, err)
        if language == "text" and market == "made-up":
            assert out == block
        elif language == "toml":
            Path("mine/launch.toml").write_text(block)
        elif language == "python":
            exec(block, names)

    with names["desk"]:
        assert str(names["levels"][-1].level) == last_level(folder)
    assert (names["audit"].matches, len(names["audit"].members)) == (True, 20)
    assert names["audit"].calculated_afterwards
    assert [each.variant for each in names["tried"].figures] == ["PR", "PR", "benchmark"]
    assert all(word in Path("report.html").read_text("utf-8") for word in ("monthly", "quarterly", "annually", "^GSPC"))
    assert "All levels were" in Path("factsheet.html").read_text("utf-8")
