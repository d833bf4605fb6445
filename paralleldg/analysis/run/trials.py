"""The trials on which `learn` rests its choice: short runs, and their scores on held-out rows.

The rows are dealt into five *folds*. A trial learns its prior and samples on four of them, and each
row of the fifth is scored by its log predictive density. All seeds here are fixed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.analysis.arguments.problem import Problem
from paralleldg.analysis.predictors import Effort, predictor
from paralleldg.analysis.run.starting import first_segment, unsampled_run
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array, Edges
from paralleldg.chains.preparation import Prepared, compile_for_run, prepare
from paralleldg.chains.workers import Workers
from paralleldg.models.kinds import ModelData
from paralleldg.models.registry import MODELS
from paralleldg.samplers.contract import Settings
from paralleldg.tables.model_input import model_data

FOLDS = 5
_FEWEST_ROWS, _MOST_ROWS, _MOST_SCORED = 10, 20_000, 400  # the last is for one fold
_DRAWS, _PARTICLES = 50, 200  # of the parameters, and of a row's latent cells
_MOST_OPERATIONS = 5e9  # each draw costs a row the cube of its number of latent cells


class Candidate(NamedTuple):
    """One model of a table, with one sampler."""

    problem: Problem
    settings: Settings

    @property
    def model_name(self) -> str:
        return self.problem.table.kind

    @property
    def is_decomposable(self) -> bool:
        return self.settings.target.is_decomposable


class Fold(NamedTuple):
    """The rows of one trial."""

    kept: ModelData
    held: ModelData


class Trial(NamedTuple):
    """What one candidate gave on one fold."""

    scores: Array  # the log predictive density of each held-out row
    likely: Edges  # the edges whose probability is above 0.5


def prepared_for(candidate: Candidate, workers: Workers) -> Prepared:
    """Compile a candidate's sampler, off the clock, and learn its prior."""
    model, learns_scale = candidate.problem.model, candidate.problem.options.get("learned_scale")
    with workers.paused():
        compile_for_run(model, candidate.settings, bool(learns_scale), None)
    return prepare(model, candidate.settings, bool(learns_scale), workers)


def short_run(problem: Problem, prepared: Prepared, workers: Workers) -> Estimates:
    """Run two chains for the length that the sampler gives for a trial."""
    model, settings = prepared
    steps = settings.sampler.trial_steps(model.order)
    settings = replace(
        settings, steps=steps, options={**settings.options, "warm_steps": steps // 2}
    )
    run = unsampled_run(problem, settings, chains=2, seed=0, burn_in=0.0, custom_start=False)
    return Estimates(first_segment(run, Prepared(model, settings), None, steps, workers))


def folds_of(problems: Sequence[Problem]) -> Iterator[list[Fold]]:
    """Yield each fold, as it is for each of some models of one table. Too few rows yield none."""
    rng = np.random.default_rng(0)
    every = [_with_rows(model_data(problem.table), rng) for problem in problems]
    rows = every[0].drawn_rows(_MOST_ROWS, rng)
    for fold in range(FOLDS if len(rows) >= _FEWEST_ROWS else 0):
        is_held = np.arange(len(rows)) % FOLDS == fold
        yield [
            Fold(data.at(rows[~is_held]), data.at(rows[is_held][:_MOST_SCORED])) for data in every
        ]


def _with_rows(data: ModelData, rng: Generator) -> ModelData:
    """Return the data, or in place of a covariance matrix, random normal rows that have it.

    Given their covariance matrix, the lost rows were themselves such a draw.
    """
    if not data.observations:
        return data
    count = min(data.observations, _MOST_ROWS)
    roots = np.sqrt(data.values.diagonal())
    sizes, directions = np.linalg.eigh(data.values / roots / roots[:, None])
    factor = (directions * np.sqrt(sizes.clip(0))).T[-(count - 1) :] * roots
    noise = rng.standard_normal((count, len(factor)))
    rows = np.linalg.qr(noise - noise.mean(axis=0))[0] @ factor * math.sqrt(count - 1)
    return data._replace(values=rows, observations=None)


def run_trial(candidate: Candidate, fold: Fold, workers: Workers) -> Trial:
    """Fit a candidate to the kept rows of a fold, and score it on the others.

    Raise `InputError` if the other rows give no model, as when a column is constant in them.
    """
    whole = candidate.problem
    model, transform, options = MODELS[whole.table.kind].build(fold.kept, whole.prior)
    table = replace(whole.table, options={}, columns=[])  # those may say that it cannot predict
    problem = whole._replace(table=table, model=model, transform=transform, options=options)
    prepared = prepared_for(candidate._replace(problem=problem), workers)
    values, design = fold.held.values * 1.0, fold.held.design
    latent = (np.isnan(values) | fold.held.is_ordinal).sum(axis=1)
    draws = int(np.clip(_MOST_OPERATIONS / (1 + np.sum(latent**3.0)), 1, _DRAWS))
    estimates = short_run(problem, prepared, workers)
    scorer = predictor(estimates, Effort(draws, _PARTICLES))
    scores = scorer.log_scores(values, values[:, :0] if design is None else design)
    return Trial(scores, estimates.edges_above(0.5))
