"""Choosing between decomposable graphs and all graphs, for `learn`.

The choice rests on *trials* with a fixed seed, so it is the same for every seed of the run. A trial
learns a sampler's prior and runs its pilot chains, which messages call a pilot run.

Decomposable graphs are more accurate where they fit, so they are preferred unless the data show
many long cycles. A sampler that will not settle is passed over if the other one will.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from paralleldg.analysis.summaries.decomposability import check_decomposability
from paralleldg.chains.driver import burn_in_work, work_cap
from paralleldg.chains.preparation import Prepared, compile_for_run, model_to_sample, prepare
from paralleldg.chains.workers import Workers
from paralleldg.models.base import Model
from paralleldg.models.priors import LEARNED
from paralleldg.samplers.contract import BurnIn, BurnInPlan, LearnedOdds, Settings
from paralleldg.samplers.registry import resolve

# A decomposable graph gives a variable fewer than 2 edges, on average, that close no triangle. The
# limit is higher since a triangle can go unseen. In simulations with 15 to 200 variables,
# decomposable truths gave up to 3.4, and random graphs on which all graphs did better from 3.5.
_MOST_OPEN_DEGREE = 3.5
# Triangles are common if a common neighbour adds so much to the log odds, and a variable has so
# many edges that close one. Random graphs met one condition or the other, and never both.
_TRIANGLE_EFFECT, _TRIANGLE_DEGREE = 4.0, 1.0
_FEWEST_FORCED = 0.5  # edges. A small table loses little on all graphs, so one chord can decide
# The shares of a burn-in's budget, for a first and a second trial.
_SHORT_SHARE, _LONG_SHARE = 1 / 16, 1 / 2


class Choice(NamedTuple):
    """The sampler that was chosen."""

    settings: Settings
    sentence: str  # says what was chosen, and why
    prepared: Prepared | None  # its learned prior, if its trial found it


@dataclass
class _Trial:
    """One candidate's trial. Each part of it is run only if the choice comes to depend on it."""

    model: Model
    settings: Settings
    learns_scale: bool
    tolerance: float
    workers: Workers

    def _prepare(self, settings: Settings) -> Prepared:
        """Compile the sampler, off the clock, and learn its prior."""
        with self.workers.paused():
            compile_for_run(self.model, settings, self.learns_scale, None)
        return prepare(self.model, settings, self.learns_scale, self.workers)

    @cached_property
    def prepared(self) -> Prepared:
        return self._prepare(self.settings)

    def _burn_in(self, share: float) -> BurnIn:
        """Run the sampler's own burn-in, with a fixed seed and this share of its budget."""
        model, settings = self.prepared
        assert settings.sampler.burn_in
        plan = BurnInPlan(np.random.SeedSequence(0), 1, None, share * burn_in_work(model.order))
        found = settings.sampler.burn_in(
            model_to_sample(model, settings), settings, plan, self.workers
        )
        return found._replace(go_on=None)  # which frees the pilot chains

    @cached_property
    def _short(self) -> BurnIn:
        return self._burn_in(_SHORT_SHARE)

    def _promises(self, burn_in: BurnIn) -> bool:
        """Whether the pilots agree, and their errors would reach the tolerance within the cap.

        Their last round took about half their work, and an error falls as one over its root.
        The cap is the usual one, and not the raised one: a sampler that would need that is slow.
        """
        if burn_in.pilot_estimates is None:
            return False
        excess = burn_in.pilot_estimates.error.max(initial=0.0) / self.tolerance
        return bool(burn_in.work / 2 * excess**2 <= work_cap(self.model.order))

    @cached_property
    def settles(self) -> bool:
        """Whether a full run is expected to settle. A longer burn-in has the last word."""
        is_clear = self._short.report["agreed"] and self._promises(self._short)
        return bool(is_clear or self._promises(self._burn_in(_LONG_SHARE)))

    @property
    def odds(self) -> LearnedOdds | None:
        """The odds of edges that the sampler learns, if it can. The user's own are set aside."""
        sampler = self.settings.sampler
        if LEARNED not in sampler.target.priors:
            return None
        if self.settings.prior.name == LEARNED:
            return self.prepared.settings.learned_odds
        return self._prepare(resolve(sampler.name, self.model.order)).settings.learned_odds

    @property
    def fits_badly(self) -> bool:
        """Whether decomposability forces many edges in, or shuts many out, in the trial."""
        if (sampled := self._short.pilot_estimates) is None:
            return False
        check = check_decomposability(self.prepared.model.fixed, sampled, self.settings)
        return check.exceeds(_FEWEST_FORCED)


def _open_degree(odds: LearnedOdds | None, order: int) -> float:
    """Return a variable's mean number of edges that close no triangle, or 0 if that is unknown.

    It is unknown where triangles are common, since many of their edges are too weak to be seen.
    """
    if odds is None:
        return 0.0
    in_triangles = 2 * odds.pairs[:, 2].sum() / order
    if odds.common_neighbour >= _TRIANGLE_EFFECT and in_triangles >= _TRIANGLE_DEGREE:
        return 0.0
    return (order - 1) / (1 + math.exp(odds.edge_penalty))


def _named(settings: Settings) -> str:
    """Name a candidate by its kind of graph and its sampler."""
    kind = "decomposable graphs" if settings.target.is_decomposable else "all graphs"
    return f"{kind} (sampler {settings.sampler.name})"


def only_choice(settings: Settings) -> Choice:
    """Return the choice of the one candidate that takes the user's options."""
    sentence = f"Chose {_named(settings)}, because only that sampler takes your options."
    return Choice(settings, sentence, None)


def choose(
    model: Model,
    candidates: Mapping[bool, Settings],
    learns_scale: bool,
    tolerance: float,
    workers: Workers,
) -> Choice:
    """Choose between two samplers, which are keyed by whether their graphs are decomposable."""
    decomposable, general = (
        _Trial(model, candidates[key], learns_scale, tolerance, workers) for key in (True, False)
    )
    chosen, other = general, decomposable
    if (degree := _open_degree(general.odds, model.order)) > _MOST_OPEN_DEGREE:
        reason = (
            f"a variable has about {degree:.1f} edges that lie in no triangle, which makes long "
            "cycles that a decomposable graph cannot have"
        )
    elif decomposable.fits_badly:
        reason = "in a pilot run, a decomposable graph had to invent edges or shut out strong ones"
    else:
        chosen, other = decomposable, general
        reason = "pilot runs showed few long cycles, and such graphs then tend to be more accurate"
        if workers.cut_burn_in:
            reason = "the pilot runs had shown no long cycles so far"
    if not chosen.settles and other.settles and not workers.cut_burn_in:
        reason = (
            f"pilot runs showed that it can settle, and that {_named(chosen.settings)} would not"
        )
        chosen = other
    sentence = f"Chose {_named(chosen.settings)}, because {reason}."
    if workers.cut_burn_in:
        caveat = "The time limit cut the pilot runs short, so with more time the choice may differ."
        return Choice(chosen.settings, f"{sentence} {caveat}", None)
    return Choice(chosen.settings, sentence, chosen.prepared)
