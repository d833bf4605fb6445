"""Choosing a kind of graph, and for categories a model, for `learn`.

The candidate that best predicts held-out rows is chosen; `trials.py` scores them. If two kinds of
graph predict about as well, decomposable ones are taken where triangles are common, since they then
rank the edges better. They must also pass the check on decomposability, on all the rows.

No part depends on the seed. But if the run itself fails that check, it is repeated on all graphs.
"""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from paralleldg.analysis.run.trials import (
    FOLDS,
    Candidate,
    Trial,
    folds_of,
    prepared_for,
    run_trial,
    short_run,
)
from paralleldg.arrays import Edges
from paralleldg.chains.preparation import Prepared
from paralleldg.chains.workers import Workers
from paralleldg.errors import InputError
from paralleldg.graphs.pairs import shared_neighbours

_CLEAR = 2.0  # standard errors, beyond which one candidate is said to predict better
_HOPELESS = 3.0  # standard errors behind the best, at which a candidate gets no further fold
_VARIABLES_IN_FOLDS = 200  # over all folds, so that a large table's choice costs less than its run
_COMMON = 1 / 3  # the share of the likely edges that lie in triangles, if those are common
_STRICTER = 0.6  # times the limits of the run's own check, so that it seldom overturns the choice


class Choice(NamedTuple):
    """The candidate that was chosen."""

    candidate: Candidate
    sentence: str | None = None  # says what was chosen and why, unless the user chose
    prepared: Prepared | None = None  # its learned prior, if a trial has found it
    fallback: "Choice | None" = None  # to take instead, if the run's own check finds a bad fit


class _Preference(NamedTuple):
    """The candidate that the trials prefer."""

    candidate: Candidate
    reason: str
    is_clear: bool = False  # whether it predicts better than the other kind of graph


class _Record(NamedTuple):
    """One candidate's trials so far."""

    candidate: Candidate
    trials: list[Trial]

    def lead_over(self, other: "_Record") -> float:
        """Return how much better it scored, in standard errors, on the folds that both have had.

        Few rows make a standard error a poor guide. So Student's t is converted to the normal
        deviate that has the same p-value.
        """
        from scipy.special import ndtri, stdtr

        pairs = zip(self.trials, other.trials, strict=False)
        gains = np.concatenate([ours.scores - theirs.scores for ours, theirs in pairs])
        error = max(gains.std(ddof=1) / np.sqrt(len(gains)), 1e-12)
        return float(-ndtri(max(stdtr(len(gains) - 1, -gains.mean() / error), 1e-300)))


def choose(candidates: Sequence[Candidate], workers: Workers) -> Choice:
    """Choose among some samplers, of which each model has at most one for each kind of graph."""
    names_model = len({each.model_name for each in candidates}) > 1

    def chosen(candidate: Candidate, reason: str, prepared: Prepared | None = None) -> Choice:
        name = f"{_graphs_of(candidate)} (sampler {candidate.settings.sampler.name})"
        name += f" under the {candidate.model_name} model" * names_model
        if not workers.cut_burn_in:
            return Choice(candidate, f"Chose {name}, because {reason}.", prepared)
        caveat = "The time limit cut the trials short, so with more time the choice may differ."
        return Choice(candidate, f"Chose {name}, because {reason}. {caveat}")

    if len(candidates) == 1:
        return chosen(candidates[0], "only that sampler takes your options")
    best, reason, is_clear = _preference(candidates, workers)
    others = (each for each in candidates if each.problem is best.problem and each is not best)
    if not best.is_decomposable or (other := next(others, None)) is None:
        return chosen(best, reason)
    prepared = prepared_for(best, workers)
    fault = "run, decomposable graphs had to invent edges or shut out strong ones"
    with suppress(InputError):  # the time limit left no step
        check = short_run(best.problem, prepared, workers).decomposability
        fits_badly = check.exceeds(_STRICTER) or (len(check.shut_out) and not is_clear)
        if fits_badly and not workers.cut_burn_in:
            return chosen(other, f"in a short {fault}")
    return chosen(best, reason, prepared)._replace(fallback=chosen(other, f"in a full {fault}"))


def _graphs_of(candidate: Candidate) -> str:
    return "decomposable graphs" if candidate.is_decomposable else "all graphs"


def _preference(candidates: Sequence[Candidate], workers: Workers) -> _Preference:
    """Prefer a candidate by its trials. One whose target gives no law for new rows has none."""
    scored = [each for each in candidates if each.settings.target.has_joint_law] or [*candidates]
    if len(scored) == 1:
        return _Preference(scored[0], "a short run showed no sign that they fit badly")
    records = [_Record(each, []) for each in scored]
    if (best := _best_of(records, workers)) is None:
        least = min(scored[:2], key=lambda each: each.is_decomposable)
        return _Preference(least, "no held-out rows could be scored, and that assumes least")
    alike = [each for each in records if each.candidate.problem is best.candidate.problem]
    is_clear = all(best.lead_over(each) > _CLEAR for each in alike if each is not best)
    ending = ""
    if not is_clear:
        general, decomposable = sorted(alike, key=lambda each: each.candidate.is_decomposable)
        graphs = [trial.likely for trial in general.trials]
        share, excess = np.mean([_triangles(each) for each in graphs], axis=0)
        is_common = share > _COMMON and excess > 0
        best = decomposable if is_common else general
        ending = f", and {share:.0%} of the likely edges lie in triangles"
        ending = ending if is_common else ", and all graphs assume less"
    leads: dict[str, float] = {}
    for each in (each for each in records if each is not best):
        is_alike = each.candidate.problem is best.candidate.problem
        rival = _graphs_of(each.candidate) if is_alike else f"the {each.candidate.model_name} model"
        leads[rival] = min(leads.get(rival, np.inf), best.lead_over(each))
    parts = (
        f"better than {rival} (by {lead:.1f} standard errors)"
        if lead > _CLEAR
        else f"about as well as {rival}"
        for rival, lead in leads.items()
    )
    reason = f"that predicted held-out rows {' and '.join(parts)}{ending}"
    return _Preference(best.candidate, reason, is_clear)


def _best_of(records: list[_Record], workers: Workers) -> _Record | None:
    """Add trials to the records fold by fold, until one is far ahead. Return the best, if any.

    A fold is passed over if it gives some candidate no model, or if the time limit cuts it short.
    """
    problems = [each.candidate.problem for each in records]
    most = np.clip(_VARIABLES_IN_FOLDS // problems[0].model.order, 1, FOLDS)
    alive, best = dict(enumerate(records)), None
    for folds in itertools.islice(folds_of(problems), most):
        try:
            trials = [run_trial(each.candidate, folds[k], workers) for k, each in alive.items()]
        except InputError:
            continue
        if workers.cut_burn_in or workers.status:
            break
        for each, trial in zip(alive.values(), trials, strict=True):
            each.trials.append(trial)
        best = max(alive.values(), key=lambda each: sum(t.scores.sum() for t in each.trials))
        if len(alive := {k: v for k, v in alive.items() if best.lead_over(v) < _HOPELESS}) == 1:
            break
    return best


def _triangles(edges: Edges) -> tuple[float, float]:
    """Return the share of a graph's edges that lie in a triangle, and its triangles beyond chance.

    Chance is the mean number in a random graph with the same degrees, which is high around hubs.
    """
    if not len(edges):
        return 0.0, 0.0
    degrees = np.bincount(edges.ravel())
    counts = np.array(list(map(len, shared_neighbours(edges, edges, len(degrees)))))
    by_chance = (degrees @ degrees / degrees.sum() - 1) ** 3 / 6
    return float(np.mean(counts > 0)), float(counts.sum() / 3 - by_chance)
