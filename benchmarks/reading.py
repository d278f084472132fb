"""Reading: a few columns of a wide SPSS file, a long text file, and a small DataFrame."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

from benchmarks.measure import Row, median_seconds, show
from pilotplan.readers import Source, read

USED = ["a", "b", "score"]


def _pilot(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "a": random.choice(["control", "treated"], rows),
            "b": random.integers(1, 5, rows),
            "score": random.normal(50, 10, rows).round(4),
        }
    )


def _use(source: Source) -> None:
    data = read(source, columns=USED)
    data.factor("a"), data.factor("b"), data.numbers("score")


def _wide_sav(folder: Path) -> Row:
    path = folder / "wide.sav"
    items = pd.DataFrame(np.random.default_rng(2).integers(1, 8, (5000, 1000))).add_prefix("item")
    pyreadstat.write_sav(_pilot(5000).join(items), path)
    ours = median_seconds(lambda: _use(path), 3)
    peer = median_seconds(lambda: pyreadstat.read_sav(path), 3)
    job = "3 of 1,004 columns of a .sav, 5,000 rows"
    return Row(job, ours, "pyreadstat, all columns", peer, goal="faster than the peer", met=ours < peer)


def _long_csv(folder: Path) -> Iterator[Row]:
    seconds = {}
    for rows in (100_000, 1_000_000):
        path = folder / "long.csv"
        _pilot(rows).to_csv(path, index=False)
        seconds[rows] = median_seconds(partial(_use, path), 3)
    peer = median_seconds(lambda: pd.read_csv(path), 3)
    yield Row("3 of 4 columns of a CSV, 1,000,000 rows", seconds[1_000_000], "pandas.read_csv", peer)
    yield Row("The same, 100,000 rows", seconds[100_000])


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield _wide_sav(Path(folder))
        yield from _long_csv(Path(folder))
    frame = _pilot(200)
    yield Row("3 columns of a DataFrame, 200 rows", median_seconds(lambda: _use(frame), 200))


if __name__ == "__main__":
    show(run())
