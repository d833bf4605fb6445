"""Reading a large table, checks included, beside `pandas.read_csv`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.problems import Cases, Rows
from benchmarks.processes import measure

_TIMED = """
import sys, time, pandas
from paralleldg import read_table
path, delimiter, decimal = sys.argv[1:]
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""
# The rows, the decimals, and the delimiter with the decimal mark.
FILES = (20_000, 4, ",."), (200_000, 4, ",."), (200_000, 4, ";,"), (200_000, 15, ",.")
READERS = {
    "pandas": "pandas.read_csv(path, sep=delimiter, decimal=decimal)",
    "ours": "read_table(path)",
}


def reading(folder: Path, cases: Cases = FILES, repeats: int = 3) -> Rows:
    """Fifty columns. The best of three, without imports; the memory is the process's peak."""
    path = folder / "large.csv"
    for rows, digits, marks in cases:
        values = np.random.default_rng(0).normal(size=(min(rows, 20_000), 50)).round(digits)
        head, body = (
            pd.DataFrame(values)
            .add_prefix("v")
            .to_csv(index=False, sep=marks[0], decimal=marks[1])
            .split("\n", 1)
        )
        path.write_text(f"{head}\n{body * (rows // len(values))}")
        row: dict[str, object] = {"rows": rows, "digits": digits, "decimal": marks[1]}
        for name, call in READERS.items():
            runs = (
                measure([sys.executable, "-c", _TIMED.format(call), path, *marks])
                for _ in range(repeats)
            )
            done = min(runs, key=lambda run: float(run.output))
            row |= {f"{name}_seconds": float(done.output), f"{name}_mb": done.megabytes}
        yield row
