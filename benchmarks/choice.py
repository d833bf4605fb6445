"""How well `learn` chooses."""

from pathlib import Path

import paralleldg
from benchmarks.problems import FIELD, Problem, make_problem
from benchmarks.speed import Rows

CHOICE_CASES = (
    *((family, 100, rows) for rows in (40, 700) for family in FIELD),
    *((family, order, 100) for order in (50, 200) for family in ("ar", "cta")),
)
CHOICE_SEEDS = range(101, 104)
CHOICE_SECONDS = 20  # for the sampler that was not chosen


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
