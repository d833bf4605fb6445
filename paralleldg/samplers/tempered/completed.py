"""A chain's completion of the data, and the parameters that the chain drew on the way.

A *completion* gives a value to every unobserved cell, and a *sweep* redraws those values. This
module is the Python side of the kernel in `augmented.py`.
"""

from collections.abc import Mapping
from typing import Any

from numpy.random import Generator

from paralleldg.arrays import Array, no_edges
from paralleldg.graphs.perfect import new_perfect_order
from paralleldg.models.augmented.base import AugmentedModel
from paralleldg.models.augmented.latent import LatentGaussian
from paralleldg.models.gaussian.saved_draws import KeptDraws, pack_draws, take_draw
from paralleldg.models.priors import PriorTerms
from paralleldg.samplers.recording.log import Log
from paralleldg.samplers.tempered import augmented, constants, exchange
from paralleldg.samplers.tempered.exchange import TemperedState
from paralleldg.samplers.tempered.moves.gains import new_gains
from paralleldg.samplers.tempered.replicas import edges_of_replica


class Completed:
    """One chain's completion, with evenly spaced draws of its precision matrix and mean."""

    def __init__(
        self, model: AugmentedModel, state: TemperedState, packed: Mapping[str, Array], keeps: bool
    ) -> None:
        """Set up the completion, from the saved arrays in `packed` if there are any.

        Sweeps are spaced so that the moves between two of them cost about as much as a sweep, but
        with at least `FEWEST_SWAPS_PER_SWEEP` exchanges between. `keeps` is true for a main chain,
        which keeps some of its draws if the model is a `LatentGaussian`.
        """
        between = model.sweep_work // (constants.COLD_STEP_WORK * state.interval * len(state.rungs))
        self.model = model
        self.completion = model.new_completion(packed.get("cells"))
        self.extra = augmented.Augmentation(
            self.completion,
            new_gains(model.order),
            new_perfect_order(model.order),
            model.log_marginal_likelihood(no_edges()),
            state.interval * max(between, constants.FEWEST_SWAPS_PER_SWEEP),
            model.sweep_work,
        )
        self._keeps = keeps and isinstance(model, LatentGaussian)
        self._kept = KeptDraws(packed, self.extra.interval)

    def advance(
        self,
        state: TemperedState,
        fixed: Any,
        prior: PriorTerms,
        log: Log,
        rng: Generator,
        until: int,
    ) -> None:
        """Run the kernel towards step `until`, but return early to keep a draw that falls due."""
        due = self._kept.next_due(int(log.tally["step"]))
        until = min(until, due) if self._keeps else until
        augmented.advance(state._replace(augmented=None), self.extra, fixed, prior, log, rng, until)
        if self._keeps and log.tally["step"] == due:
            edges = edges_of_replica(state.replicas, state.rungs["replica"][0])
            self._kept.keep(take_draw(self.completion.drawn, edges, due))

    def packed(self) -> dict[str, Array]:
        """Return the unobserved cells and the kept draws, as named arrays to be saved."""
        return {"cells": self.model.cells_of(self.completion), **pack_draws(self._kept.draws)}


def advance(
    state: TemperedState, score: Any, prior: PriorTerms, log: Log, rng: Generator, until: int
) -> None:
    """Run the kernel that the state needs: with sweeps if it has a completion, or else without."""
    run = state.augmented.advance if state.augmented else exchange.advance
    run(state, score, prior, log, rng, until)
