"""Reads a folder with a price file for each stock into one table of closes, and prints how many it holds."""

import sys
from pathlib import Path

import pandas

closes = {
    path.name.removesuffix(".csv.gz"): pandas.read_csv(path, index_col="timestamp", parse_dates=True)["close"]
    for path in sorted(Path(sys.argv[1]).glob("*.csv.gz"))
}
print(pandas.concat(closes, axis=1, sort=True).count().sum())
