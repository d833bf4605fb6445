"""Run the benchmark, or the parts named, and write one table each to results/bench."""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from benchmarks import groups, inference, peers, reading, settling, speed
from benchmarks.problems import Rows
from paralleldg.chains.preparation import compile_all
from paralleldg.study.evaluation.tables import write_table

PARTS: dict[str, Callable[..., Rows]] = {
    part.__name__: part
    for part in (
        settling.settling,
        settling.learning,
        speed.steps,
        speed.mixing,
        speed.whole_runs,
        peers.peers,
        inference.inference,
        groups.false_differences,
        groups.true_differences,
        groups.clusters,
        groups.absence,
        reading.reading,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")

    warnings.simplefilter("ignore")  # runs that are short on purpose fail their checks
    compile_all()
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(f"\n{name}", flush=True)
            table = pd.DataFrame(PARTS[name](Path(folder)))
            write_table(f"results/bench/{name}.csv", table)
            print(
                table.to_string(index=False, float_format="{:.3g}".format, na_rep="-"), flush=True
            )
