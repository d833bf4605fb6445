"""Building the state of a `spike-slab` chain, and saving it to arrays and restoring it."""

import math
from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.dynamic import build_graph
from paralleldg.graphs.lists import listed_edges
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part
from paralleldg.models.gaussian.saved_draws import Draw, KeptDraws, pack_draws
from paralleldg.models.priors import PriorTerms
from paralleldg.samplers.contract import SavedState, Settings
from paralleldg.samplers.recording.log import Log
from paralleldg.samplers.spike_slab import chain, constants
from paralleldg.samplers.spike_slab.clique import new_clique_move
from paralleldg.samplers.spike_slab.column import Column, new_neighbourhood
from paralleldg.samplers.spike_slab.conditional import RunningMeans
from paralleldg.samplers.spike_slab.precision import new_precision

_SIMILAR: WeakKeyDictionary[Model, Array] = WeakKeyDictionary()


def _similar_pairs(model: GaussianModel) -> Array:
    """List the highly correlated pairs, each about r / sqrt(1 - r^2) times for its correlation r.

    The list is built once for all chains of a model. The sampler is exact with any fixed list.
    """
    if model not in _SIMILAR:
        roots = np.sqrt(model.posterior_scale.diagonal())
        sizes = np.abs(np.triu(model.posterior_scale / roots / roots[:, None], 1))
        pairs = np.argwhere(sizes > constants.LEAST_SIMILAR)
        ranked = np.argsort(-sizes[*pairs.T], kind="stable")
        pairs = pairs[ranked[: constants.MOST_SIMILAR * model.order]]
        copies = np.tan(np.arcsin(sizes[*pairs.T].clip(max=1))).clip(1, constants.MOST_COPIES)
        _SIMILAR[model] = np.ascontiguousarray(np.repeat(pairs, np.ceil(copies).astype(int), 0))
    return _SIMILAR[model]


def step_work(order: int) -> float:
    """Return a rough estimate of the work of a step."""
    return 1500 + 45 * order + order * order / 10


def sweeps_within(work: float, order: int, fewest: int, most: int, cells_work: float = 0.0) -> int:
    """Return the number of sweeps that take about so much work, within bounds.

    `cells_work` is a step's share of the work of drawing latent cells.
    """
    return int(np.clip(work / order / (step_work(order) + cells_work), fewest, most))


class State:
    """One chain: its precision matrix, any latent cells, and the draws that it has kept."""

    def __init__(
        self, model: Model, settings: Settings, saved: SavedState, logged: Edges, keeps: bool
    ) -> None:
        """Build the state from the arrays of `first_position` or `snapshot`.

        `logged` is the graph that the chain last logged. `keeps` is true for a main chain, which
        keeps draws of the precision.
        """
        fixed, order = gaussian_part(model), model.order
        edges, entries, sequence = saved["edges"], saved["entries"], saved["sequence"]
        require_edges(edges, order)
        if np.unique(sequence).tolist() != list(range(order)):
            raise ValueError("its sweep does not fit the variables")
        self.model = model
        self.latent = model.new_completion(saved.get("cells"))
        values = np.zeros((order, order))
        sweeps, cells_work = float(constants.SWEEPS_BETWEEN_INVERSIONS), model.sweep_work
        if self.latent is not None:
            values = self.latent.drawn.precision
            ratio = cells_work / step_work(order) / order
            sweeps = min(max(1, constants.SWEEPS_FOR_CELLS * math.sqrt(ratio)), sweeps)
        np.fill_diagonal(values, entries[:order])
        values[edges[:, 0], edges[:, 1]] = values[edges[:, 1], edges[:, 0]] = entries[order:]
        similar = _similar_pairs(fixed)
        crowding = min(len(similar) / order, constants.MOST_CROWDING)
        slab = (settings.options["slab"] or constants.FIRST_SLAB) * fixed.delta
        flips = math.ceil(constants.PAIRED_FLIPS * crowding * order)
        chances = np.zeros((order, order))
        self.chain = chain.Chain(
            new_precision(values, edges),
            Column(new_neighbourhood(order), slab, similar, flips, constants.SWAPS, chances),
            new_clique_move(order),
            float(constants.CLIQUE_MOVES * crowding),
            np.array(sequence, int),
            np.zeros(order, chain.VARIABLE),
            build_graph(logged, order, is_chordal=False).bits,
            fixed.empty_log_likelihood / 2,
            1 << math.ceil(math.log2(sweeps * order)),
            cells_work,
            chain.NoCells(np.zeros((order, 0))),
        )
        spacing = 2 * order if self.latent is None else self.chain.interval
        self._kept = KeptDraws(saved, spacing, constants.MOST_KEPT_DRAWS) if keeps else None
        visits = self.chain.variables["visits"]
        self._means = RunningMeans(chances, visits, saved, len(sequence)) if keeps else None
        self._step = 0

    @property
    def edges(self) -> Edges:
        return listed_edges(self.chain.precision.neighbours)

    def _entries(self, edges: Edges) -> Array:
        """Return the precision's diagonal, and then its entry at each of the edges."""
        values = self.chain.precision.values
        return np.append(values.diagonal(), values[edges[:, 0], edges[:, 1]])

    def advance(self, fixed: Any, prior: PriorTerms, log: Log, rng: Generator, until: int) -> None:
        """Run the kernel towards step `until`, but return early if a draw or a mark is due."""
        draw, mark = (
            each.next_due(int(log.tally["step"])) if each else until
            for each in (self._kept, self._means)
        )
        score = fixed if self.latent is None else self.latent.score
        cells = self.latent or self.chain.no_cells
        chain.advance(self.chain, cells, score, fixed, prior, log, rng, min(until, draw, mark))
        self._step = int(log.tally["step"])
        if self._kept and self._step == draw:
            self._kept.keep(self._draw())
        if self._means and self._step == mark:
            self._means.mark(mark)

    def _draw(self) -> Draw:
        """Copy the current parameters into a compact `Draw`."""
        edges = self.edges
        means = self.chain.no_cells.noise if self.latent is None else self.latent.drawn.noise
        variances = self.chain.precision.covariance.diagonal[0, : self.model.order]
        small = (each.astype(np.float32) for each in (means, variances))
        return Draw(self._step, edges.astype(np.uint16), self._entries(edges), *small)

    def conditional_sums(self) -> tuple[Array, Array]:
        """Return, for every pair, the sum of its conditional probabilities and their number."""
        chances, visits = self.chain.column.chances, self.chain.variables["visits"]
        upper = ~np.tri(len(visits), dtype=bool)
        return (chances + chances.T)[upper], (visits + visits[:, None])[upper]

    def restart_means(self, spacing: int) -> None:
        """Forget the conditional probabilities so far, and mark the new ones at this spacing."""
        chances, visits = self.chain.column.chances, self.chain.variables["visits"]
        chances[:] = visits[:] = 0
        self._means = RunningMeans(chances, visits, {}, spacing)

    def end_means(self) -> dict[str, Array]:
        """Return the means since `restart_means`, and stop marking them."""
        means, self._means = self._means, None
        assert means
        return means.arrays(*self.conditional_sums())

    def position(self) -> dict[str, Array]:
        """Return the arrays from which a chain would go on: its precision, sweep and cells."""
        edges = self.edges
        arrays = {"edges": edges, "entries": self._entries(edges), "sequence": self.chain.sequence}
        if self.latent is not None:
            arrays["cells"] = self.model.cells_of(self.latent)
        return arrays

    def snapshot(self, before: Mapping[str, Array]) -> dict[str, Array]:
        """Return the arrays that save a main chain."""
        assert self._kept
        assert self._means
        draws = self._kept.draws or ([self._draw()] if self._step else [])  # a brief run has one
        return self.position() | pack_draws(draws) | self._means.arrays(*self.conditional_sums())


def first_position(model: Model, edges: Edges, rng: Generator) -> dict[str, Array]:
    """Return the position of a new chain: a diagonal precision, and a sweep in a random order."""
    fixed = gaussian_part(model)
    diagonal = (fixed.delta + fixed.observations) / fixed.posterior_scale.diagonal()
    entries = np.append(diagonal, np.zeros(len(edges)))
    return {"edges": edges, "entries": entries, "sequence": rng.permutation(model.order)}


def steps_between_cells(state: State) -> int | None:
    """Return the steps between two draws of the latent cells, if there are any."""
    return None if state.latent is None else state.chain.interval


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> State:
    """Return the state of a new chain at the graph `edges`, which keeps no draws."""
    return State(model, settings, first_position(model, edges, rng), edges, keeps=False)


def restore(model: Model, settings: Settings, saved: SavedState, logged: Edges) -> State:
    """Rebuild a main chain. Raise `ValueError` if the saved arrays do not fit the variables."""
    return State(model, settings, saved, logged, keeps=True)
