"""Take the CPU time of the file reader against that of pandas.read_csv on the same files.

Run: python benchmarks/reading.py [--rows 10000000] [--repeats 3] [--only TEXT]
"""

import argparse
import gzip
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from linematch_env.files import read_records

# Files repeat one block of random rows, which is far quicker to write than distinct ones.
BLOCK_ROWS = 250_000

Case = tuple[str, str, dict[str, Any], dict[str, Any]]


def cases(rows: int) -> Iterator[Case]:
    """Yield a name, the text of a block of rows, pandas' options and the reader's options."""
    rng = np.random.default_rng(0)
    seconds = rng.integers(1_700_000_000, 1_730_000_000, rows)
    log = pd.DataFrame(
        {
            "id": np.arange(rows),
            "rating": rng.normal(1500, 300, rows).round(2),
            "side": rng.choice(["red", "blue"], rows),
            "epoch": seconds,
        }
    )
    dated = log.drop(columns="epoch").assign(joined=pd.to_datetime(seconds, unit="s"))
    rating = {"column": "rating"}
    both = {**rating, "side_column": "side"}
    semicolons: dict[str, Any] = {"sep": ";", "decimal": ","}
    yield "one number a line", log["rating"].to_csv(index=False), {}, {}
    yield "CSV", log.to_csv(index=False), {}, rating
    yield "CSV, gzip", log.to_csv(index=False), {"compression": "gzip"}, rating
    yield "semicolons, decimal commas", log.to_csv(index=False, **semicolons), semicolons, rating
    yield "CSV, CRLF, quotes", log.to_csv(index=False, lineterminator="\r\n", quoting=1), {}, rating
    yield "sides", log.to_csv(index=False), {}, both
    yield "sides, unsorted epochs", log.to_csv(index=False), {}, {**both, "time_column": "epoch"}
    yield "sides, unsorted dates", dated.to_csv(index=False), {}, {**both, "time_column": "joined"}
    day_first = dated.to_csv(index=False, date_format="%d/%m/%Y %H:%M:%S")
    yield "sides, unsorted 31/01/2024", day_first, {}, {**both, "time_column": "joined"}


def write(path: Path, text: str, rows: int, packed: bool) -> None:
    """Write the header and then the block, again and again, up to `rows` rows."""
    header, *lines = text.encode().splitlines(keepends=True)
    whole, rest = divmod(rows, len(lines))
    pack = gzip.compress if packed else bytes
    block = pack(b"".join(lines))
    with path.open("wb") as file:
        file.writelines([pack(header), *[block] * whole, pack(b"".join(lines[:rest]))])


def seconds_for(read: Callable[[], object]) -> float:
    """Time one call."""
    start = time.process_time()
    read()
    return time.process_time() - start


def main() -> None:
    """Print both best times, and their ratio, for each kind of file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="run the cases whose name contains this")
    arguments = parser.parse_args()
    print(f"{arguments.rows:,} rows, pandas {pd.__version__}, best of {arguments.repeats}")
    print(f"{'file':30}{'read_csv':>10}{'LineMatch':>11}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "requests.csv"
        for name, text, theirs, ours in cases(min(arguments.rows, BLOCK_ROWS)):
            if arguments.only not in name:
                continue
            write(path, text, arguments.rows, packed="compression" in theirs)
            readers = partial(pd.read_csv, path, **theirs), partial(read_records, path, **ours)
            # Taking turns spreads any other load on the machine over both.
            times = [[seconds_for(read) for read in readers] for _ in range(arguments.repeats)]
            reference, own = np.min(times, axis=0)
            print(f"{name:30}{reference:9.2f}s{own:10.2f}s{own / reference:7.2f}", flush=True)


if __name__ == "__main__":
    main()
