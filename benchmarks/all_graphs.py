"""`spike-slab` beside the other samplers on all graphs, and how well `learn` chooses."""

import math
from pathlib import Path
from typing import Any

import paralleldg
from benchmarks.accuracy import (
    BDGRAPH_LENGTHS,
    has_r_package,
    run_bdgraph,
    run_ours,
    run_r_script,
    sparse_prior,
)
from benchmarks.problems import FIELD, Problem, make_problem
from benchmarks.speed import Rows

# modelSelection's prior on standardised columns has an exponential diagonal of mean 2 / rate, and a
# normal slab. `spike-slab` has that diagonal at delta = 2 and scale = rate.
RATE, SLAB_VARIANCE = 1.0, 1.0
SAME_DIAGONAL = {"delta": 2, "scale": RATE, "slab": math.sqrt(SLAB_VARIANCE) * RATE / 2}
# Variables, rows, and the sweeps to try. Above 100 variables, modelSelection gets only the first.
CASES = ((100, 40, (30, 300, 3000)), (100, 700, (30, 300, 3000)), (1000, 400, (10, 30, 100)))
CHOICE_CASES = (
    *((family, 100, rows) for rows in (40, 700) for family in FIELD),
    *((family, order, 100) for order in (50, 200) for family in ("ar", "cta")),
)
CHOICE_SEEDS = range(101, 104)
CHOICE_SECONDS = 20  # for the sampler that was not chosen


def spike_slab(folder: Path) -> Rows:
    """Accuracy against seconds on random graphs. Ours has one chain here, as the peers have."""
    for order, rows, lengths in CASES:
        problem = make_problem(folder, "random", order, rows=rows)
        chance, prior = sparse_prior(order)
        found: dict[str, dict[str, Any]] = {}
        for sweeps in lengths:
            options = {"sampler": "spike-slab", "chains": 1, "threads": 1, "warm_steps": 4 * order}
            found[f"spike-slab, {sweeps} sweeps"] = run_ours(
                problem, sweeps, prior=prior, **options, **SAME_DIAGONAL
            )
            if has_r_package("modelSelection") and (order <= 100 or sweeps == lengths[0]):
                arguments = problem.path, sweeps, chance, SLAB_VARIANCE, RATE
                found[f"modelSelection, {sweeps} sweeps"] = run_r_script(
                    problem, "model_selection.R", *arguments
                )
        learned = {} if order <= 100 else {"steps": 50}
        found["spike-slab, learned prior"] = run_ours(problem, sampler="spike-slab", **learned)
        if has_r_package("BDgraph") and order in BDGRAPH_LENGTHS:
            found["bdgraph"] = run_bdgraph(problem, "bdgraph", BDGRAPH_LENGTHS[order], chance)
        for name, row in found.items():
            yield {"data": problem.name, "rows": rows, "method": name, **row}


def _precision(problem: Problem, posterior: paralleldg.Posterior) -> float | None:
    return problem.accuracy(posterior.edge_probabilities.to_numpy())["average_precision"]


def choice(folder: Path) -> Rows:
    """The average precision of `learn`, and of the sampler that it passed over."""
    for family, order, rows in CHOICE_CASES:
        for seed in CHOICE_SEEDS:
            problem = make_problem(folder, family, order, rows=rows, seed=seed)
            learned = paralleldg.learn(problem.path)
            chosen = learned.settings["sampler"]
            other = "tempered" if chosen == "spike-slab" else "spike-slab"
            passed_over = paralleldg.sample(problem.path, sampler=other, time_limit=CHOICE_SECONDS)
            yield {
                "data": problem.name,
                "rows": rows,
                "seed": seed,
                "chosen": chosen,
                "seconds": learned.summary()["sampling_seconds"],
                "passed": learned.diagnostics.converged,
                "average_precision": _precision(problem, learned),
                "of_the_other": _precision(problem, passed_over),
            }
