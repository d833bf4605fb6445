"""`mpl` beside `bdgraph.mpl`, on the field's random graphs and under the same edge prior."""

from pathlib import Path

from benchmarks.accuracy import has_r_package, run_bdgraph, run_ours, sparse_prior
from benchmarks.problems import make_problem
from benchmarks.speed import Rows

# Variables, rows, and BDgraph's iterations. The last take it up to half an hour.
CASES = (
    (100, 700, (3_000, 30_000, 300_000, 3_000_000)),
    (1000, 400, (10_000, 80_000)),
)


def any_graph(folder: Path) -> Rows:
    for order, rows, lengths in CASES:
        problem = make_problem(folder, "random", order, rows=rows)
        edge_prior, prior = sparse_prior(order)
        options = {"sampler": "mpl", "prior": prior}
        found = {
            f"mpl, {steps:,} p steps": run_ours(problem, steps, **options)
            for steps in (30, 100, 300, 1_000, 3_000)
        }
        found["mpl, until settled"] = run_ours(problem, **options)
        found["mpl, with no other option"] = run_ours(problem, sampler="mpl")
        for iterations in lengths if has_r_package("BDgraph") else ():
            found[f"bdgraph.mpl, {iterations:,} iterations"] = run_bdgraph(
                problem, "bdgraph.mpl", (iterations, 1), edge_prior
            )
        yield from ({"data": problem.name, "method": name, **row} for name, row in found.items())
