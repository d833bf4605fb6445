"""Compare the tables of two studies, timings aside: `python tables.py FOLDER FOLDER`."""

import re
import sys
from pathlib import Path

import pandas as pd


def untimed(folder, but):
    tables = {}
    for path in sorted(Path(folder).rglob("[!.]*.csv")):
        if path.name == "jobs.csv":  # it says where each job ran
            continue
        table = pd.read_csv(path)
        if path.name == "pairwise.csv":
            table = table[~table["metric"].str.contains("second")].reset_index(drop=True)
        kept = [name for name in table if not re.search(r"^time($|_)|second", name)]
        tables[str(path.relative_to(folder))] = table[kept].drop(columns=list(but), errors="ignore")
    return tables


def assert_same_tables(first, second, but=()):
    ours, theirs = untimed(first, but), untimed(second, but)
    assert ours, f"{first} holds no table"
    assert list(ours) == list(theirs)
    for name, table in ours.items():
        pd.testing.assert_frame_equal(table, theirs[name], obj=name, rtol=1e-9)
    return len(ours)


if __name__ == "__main__":
    print(f"{assert_same_tables(*sys.argv[1:])} tables agree, timings aside.")
