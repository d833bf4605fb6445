"""Learning the prior of `spike-slab` from the data, by Monte Carlo EM.

`tuning/learning.py` has the loop. After each round, the parts that the user left open are updated:
the scale, the slab's width, and the odds of edges.

A pair's *closure*, from 0 to 1, says how sure it is that the pair has a common neighbour. The log
odds of an edge are linear in its closure, so the prior can learn that triangles are common. They
are also linear in a term for *hubs*, which are variables with far more sure edges than is usual.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from paralleldg.arrays import Array, edge_array
from paralleldg.graphs.pairs import edges_at, pair_count, pair_index, pairs_of
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part, rounded
from paralleldg.models.priors import LEARNED
from paralleldg.samplers.contract import LearnedOdds, Settings, Workers
from paralleldg.samplers.spike_slab import constants, state
from paralleldg.samplers.spike_slab.burn_in import SpikeSlabEnsemble
from paralleldg.samplers.spike_slab.target import MOST_INFLATION
from paralleldg.samplers.tuning.learning import LEAST_SCALE, learn_in_rounds, learning_seeds
from paralleldg.samplers.walker import Walker

_LEAST_CHANCE = 0.05  # of an edge that counts towards a closure; its cube is negligible
_NEWTON_STEPS = 30


def learn_prior(
    model: Model, settings: Settings, learns_scale: bool, workers: Workers
) -> tuple[Model, Settings]:
    """Return the model and the settings with the open parts of the prior learned.

    A model with latent cells also gets typical values for them.
    """
    learns_slab, learns_odds = settings.options["slab"] is None, settings.prior.name == LEARNED
    if not (learns_scale or learns_slab or learns_odds or model.has_unobserved):
        return model, settings
    workers.announce("Learning the prior")
    if learns_slab:
        settings = _with_slab(settings, constants.FIRST_SLAB)
    if learns_odds:
        first = LearnedOdds(_first_penalty(model.order), 0.0, np.empty((0, 3)))
        settings = settings.with_odds(first)
    chains = SpikeSlabEnsemble(model, settings, learning_seeds(), workers)

    def rounds() -> Iterator[tuple[tuple[Model, Settings], bool]]:
        # The first round's chains are still on their way from the empty graph. Around a hub they
        # then have many weak false edges, which a narrower slab and higher odds would confirm.
        for done in itertools.count():
            model, settings = _run_round(chains), chains.settings
            states = [walker.state for walker in chains.walkers]
            sums = np.array([each.chain.variables for each in states])
            if learns_slab and done:
                settings = _with_slab(settings, _slab(sums, gaussian_part(model).delta))
            if learns_odds and done:
                totals, counts = np.sum([each.conditional_sums() for each in states], axis=0)
                settings = settings.with_odds(_odds(totals / counts, model.order, settings))
            if learns_scale:
                model = model.with_diagonal(_scale(sums, gaussian_part(model)))
            yield (model, settings), False  # the number of rounds is fixed
            _carry_over(chains, model, settings)

    return learn_in_rounds((model, settings), rounds(), constants.LEARNING_ROUNDS)


def _run_round(chains: SpikeSlabEnsemble) -> Model:
    """Move the chains on, and return their model with any latent cells refitted to the round."""
    model, draws = chains.model, constants.FEWEST_CELL_DRAWS
    bounds = constants.FEWEST_ROUND_SWEEPS, constants.MOST_ROUND_SWEEPS
    between = state.steps_between_cells(chains.walkers[0].state)
    cells_work = model.sweep_work / between if between else 0.0
    sweeps = state.sweeps_within(constants.ROUND_WORK, model.order, *bounds, cells_work)
    steps = chains.steps_for(sweeps)
    if not model.has_unobserved:
        chains.wander(steps)
        return model
    completions = [walker.state.latent for walker in chains.walkers]
    total = np.zeros(())
    for _ in range(draws):
        chains.wander(steps // draws)
        total = total + np.mean([each.score.posterior_scale for each in completions], axis=0)
    return model.refitted(completions[0], total / draws)


def _carry_over(chains: SpikeSlabEnsemble, model: Model, settings: Settings) -> None:
    """Continue the chains from the same precisions under another prior, with their sums cleared."""
    before = gaussian_part(chains.model).prior_diagonal
    factors = np.sqrt(gaussian_part(model).prior_diagonal / before)
    chains.model, chains.settings = model, settings
    for index, walker in enumerate(chains.walkers):
        position = walker.state.position()
        edges = position["edges"]
        position["entries"] *= np.append(factors**2, factors[edges].prod(axis=1))
        moved = state.State(model, settings, position, edges, keeps=False)
        chains.walkers[index] = Walker(model, settings, edges[:0], walker.rng, moved)


def _with_slab(settings: Settings, slab: float) -> Settings:
    return replace(settings, options={**settings.options, "slab": slab})


def _scale(sums: Array, model: GaussianModel) -> Array:
    """Return the scale under which each diagonal entry's prior mean is its mean in the round.

    A standardised column has a diagonal entry of at least 1, so the scale stays at or below delta.
    """
    diagonal = sums["diagonal"].sum(axis=0) / sums["visits"].sum(axis=0) / model.prior_diagonal
    least = min(model.delta, max(LEAST_SCALE, model.observations / MOST_INFLATION))
    return rounded((model.delta / diagonal).clip(least, model.delta))


def _slab(sums: Array, delta: float) -> float:
    """Return the root mean square of the edges' entries over delta, shrunk to its first value."""
    squares, edges = (
        (sums[name] / sums["visits"]).mean(axis=0).sum() / 2 for name in ("squares", "degree")
    )
    total = squares / delta**2 + constants.SLAB_EDGES * constants.FIRST_SLAB**2
    return float(rounded(np.sqrt([total / (edges + constants.SLAB_EDGES)]))[0])


def _first_penalty(order: int) -> float:
    return round(math.log(max((order - 1) / constants.FIRST_DEGREE - 1, 1)), 2)


def _closures(probability: Array, order: int) -> Array:
    """Return each pair's closure, 1 - exp(-sum over k of P_ik^3 P_jk^3), in whole levels.

    Without the cubes, doubtful edges would vouch for each other.
    """
    from scipy.sparse import coo_array, triu

    likely = np.flatnonzero(probability > _LEAST_CHANCE)
    upper = coo_array((probability[likely] ** 3, edges_at(likely, order).T), (order, order))
    paths = triu((upper + upper.T) @ (upper + upper.T), 1, "coo")
    levels = np.zeros(pair_count(order), int)
    pairs = pairs_of(np.column_stack(paths.coords).astype(int), order)
    levels[pairs] = np.rint(-constants.CLOSURE_LEVELS * np.expm1(-paths.data))
    return levels


def _hub_terms(probability: Array, order: int) -> Array:
    """Return each pair's term for hubs, in whole levels. It is the sum of a term for each end.

    That is the logarithm of the end's other sure edges over a limit, or zero within the limit. The
    limit is twice the mean number of sure edges, and two more.
    """
    likely = np.flatnonzero(probability > _LEAST_CHANCE)
    sure = np.bincount(edges_at(likely, order).ravel(), probability[likely].repeat(2) ** 3, order)
    limit = 2 * sure.mean() + 2
    terms = np.zeros(len(probability))
    for hub in np.flatnonzero(sure > limit):
        others = np.delete(np.arange(order), hub)
        pairs = pair_index(np.minimum(hub, others), np.maximum(hub, others), order)
        terms[pairs] += np.log(np.maximum((sure[hub] - probability[pairs] ** 3) / limit, 1))
    return np.rint(constants.CLOSURE_LEVELS * terms).astype(int)


def _logistic_fit(design: Array, counts: Array, successes: Array, centre: Array) -> Array:
    """Return the most probable coefficients under a normal prior about `centre`, to two places."""
    ridge = np.diag(np.array(constants.ODDS_SPREADS) ** -2.0)
    fit = centre
    for _ in range(_NEWTON_STEPS):
        chance = 1 / (1 + np.exp(-design @ fit))
        slope = design.T @ (successes - counts * chance) - ridge @ (fit - centre)
        curvature = design.T * (counts * chance * (1 - chance)) @ design + ridge
        step = np.linalg.solve(curvature, slope)
        fit = fit + step / max(1, abs(step).max())  # a whole step can overshoot
    return fit.round(2)


def _odds(probability: Array, order: int, settings: Settings) -> LearnedOdds:
    """Fit the odds of edges, by a logistic regression of all pairs' probabilities on their terms.

    Pairs in the user's edge prior are left out, and keep their own. No odds exceed 1. Nor may a
    term lower them: a triangle's weakest edge would then fade, and confirm that.
    """
    width = constants.CLOSURE_LEVELS + 1
    groups = _closures(probability, order) + width * _hub_terms(probability, order)
    is_free = np.ones(len(groups), bool)
    is_free[pairs_of(edge_array(row[:2] for row in settings.edge_prior), order)] = False
    counts = np.bincount(groups[is_free], minlength=groups.max() + 1)
    edges = np.bincount(groups[is_free], probability[is_free], len(counts))
    hubs, closures = np.divmod(np.arange(len(counts)), width)
    design = np.column_stack([np.full(len(counts), width - 1), closures, hubs]) / (width - 1)
    centre = np.array([-_first_penalty(order), 0.0, 0.0])
    while ((fit := _logistic_fit(design, counts, edges, centre))[1:] < 0).any():
        design[:, 1:] *= fit[1:] >= 0
    log_odds = np.minimum(design @ fit, 0)
    own = np.flatnonzero(is_free & (log_odds[groups] != log_odds[0]))
    chances = rounded(1 / (1 + np.exp(-log_odds)))[groups[own]]
    listed = np.column_stack([edges_at(own, order), chances])
    return LearnedOdds(float(0.0 - log_odds[0]), float(fit[1]), listed, float(fit[2]))
