"""New rows under a posterior: the laws of their missing cells, and their log scores."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.errors import ConvergenceWarning, InputError, warn
from paralleldg.io.variables.codebook import Codebook
from paralleldg.models.augmented.base import fixed_part
from paralleldg.models.discrete.model import DiscreteModel
from paralleldg.models.predictive import normal, tables
from paralleldg.models.predictive.selection import fitted_precision
from paralleldg.models.row_transform import Margin, RowTransform

_LAWS, _PARTICLES, _FEWEST_EFFECTIVE = 400, 2_000, 50
_GRAPHS, _FEWEST_GRAPHS, _GRAPH_VERTICES = 200, 10, 10_000  # where each costs a pass in Python


class Guess(NamedTuple):
    """What one missing cell may be, in the table's units."""

    row: int
    vertex: int
    estimate: Any
    lower: Any
    upper: Any
    probability: float | None  # of the estimate, if that is a level


def predictor(found: Estimates) -> "Normals | Categories":
    transform = found.contents.transform
    reading = found.settings.get("reading", {})
    if "observations" in reading:
        raise InputError("A covariance matrix has no means to predict from. Sample the rows.")
    if reading.get("differences"):
        raise InputError(
            "This run took differences of its rows. To predict, take them yourself, and sample "
            "without --differences."
        )
    if found.metadata.codebook is None:
        raise InputError("This run was saved without what predictions need. Sample again.")
    codebook = Codebook.from_stored(found.metadata.codebook)
    return Categories(found, codebook) if transform is None else Normals(found, codebook, transform)


def _distinct_graphs(found: Estimates) -> Iterator[tuple[Array, float]]:
    count = int(np.clip(_GRAPH_VERTICES // len(found.labels), _FEWEST_GRAPHS, _GRAPHS))
    graphs = found.parameters.graphs(count)
    for edges, times in Counter(edges.astype(np.int64).tobytes() for edges in graphs).items():
        yield np.frombuffer(edges, np.int64).reshape(-1, 2), times / count


def _level_guesses(
    codebook: Codebook, vertex: int, rows: Array, laws: Array, tails: Array, by_median: bool
) -> Iterator[Guess]:
    """The estimate is the median level, or the most probable."""
    entry = codebook.variables[vertex]
    below = laws.cumsum(axis=1)[:, :-1]
    lowers, medians, uppers = ((below < share).sum(axis=1) for share in (tails[0], 0.5, tails[1]))
    chosen = medians if by_median else laws.argmax(axis=1)
    for row, law, place, *ends in zip(rows.tolist(), laws, chosen, lowers, uppers, strict=True):
        lower, upper = (entry.levels[end] if entry.is_ordered else None for end in ends)
        yield Guess(row, vertex, entry.levels[place], lower, upper, float(law[place]))


class Categories:
    def __init__(self, found: Estimates, codebook: Codebook) -> None:
        if not found.target.has_joint_law:
            raise InputError(
                f"With the discrete model, '{found.settings['sampler']}' gives no joint law to "
                "predict from. Use the default sampler, or --model copula."
            )
        self.codebook = codebook
        self._found = found

    def _infer(self, values: Array) -> Iterator[tuple[float, Array, list[Array]]]:
        model = fixed_part(self._found.contents.model)
        assert isinstance(model, DiscreteModel)
        for edges, share in _distinct_graphs(self._found):
            yield share, *tables.infer(model, edges, values)

    def log_scores(self, values: Array, design: Array) -> Array:
        terms = [np.log(share) + scores for share, scores, _ in self._infer(values)]
        return np.asarray(logsumexp(terms, axis=0))

    def guesses(self, values: Array, design: Array, tails: Array) -> Iterator[Guess]:
        gaps = [np.flatnonzero(np.isnan(column)) for column in values.T]
        totals: list[Any] = [0.0] * len(gaps)
        for share, _, laws in self._infer(values):
            totals = [
                t + share * law[rows] for t, law, rows in zip(totals, laws, gaps, strict=True)
            ]
        for vertex, (rows, law) in enumerate(zip(gaps, totals, strict=True)):
            yield from _level_guesses(self.codebook, vertex, rows, law, tails, by_median=False)


class Normals:
    def __init__(self, found: Estimates, codebook: Codebook, transform: RowTransform) -> None:
        self.codebook = codebook
        self._found = found
        self._transform = transform
        self._units = found.parameters.gaussian.units

    @cached_property
    def _laws(self) -> list[normal.Law]:
        parameters = self._found.parameters
        fitted = self._transform.coefficients / self._units[:, None]
        if not self._found.target.has_joint_law:
            laws = []
            for edges, share in _distinct_graphs(self._found):
                law = normal.Law(fitted_precision(parameters.gaussian, edges), fitted)
                laws += [law] * round(share * _GRAPHS)
            return laws
        drawn, kept = parameters.precisions, parameters.kept
        count = len(drawn.diagonals)
        return [
            normal.Law(drawn.matrix(draw), kept[draw].means if kept else fitted)
            for draw in np.unique(np.arange(_LAWS) * count // _LAWS)
        ]

    def _margin(self, vertex: int, rounds: bool) -> Margin | None:
        """The Gaussian model `rounds` ratings to score them, so that models can be compared."""
        levels, margin = self.codebook.levels_in_model(vertex), self._transform.margin(vertex)
        return margin or (Margin.rounding(levels) if rounds and len(levels) else None)

    def _rows(self, values: Array, design: Array, rounds: bool) -> tuple[normal.Rows, Array]:
        """Return them in the model's units, with the log Jacobian of each."""
        gaps = np.isnan(values)
        slopes = np.zeros(values.shape)
        lows = np.where(gaps, -np.inf, values)
        highs = np.where(gaps, np.inf, values)
        for vertex, known in enumerate(~gaps.T):
            if margin := self._margin(vertex, rounds):
                at = known, vertex
                lows[at], highs[at], slopes[at] = margin.bounds(values[at])
        jacobians = np.where(lows == highs, slopes - np.log(self._units), 0.0).sum(axis=1)
        basis = self._transform.basis_at(design)
        leverage = (basis**2).sum(axis=1) * (not self._found.parameters.kept)  # or means are drawn
        lows, highs = ((bound - self._transform.centres) / self._units for bound in (lows, highs))
        return normal.Rows(lows, highs, basis, np.sqrt(1 + leverage)), jacobians

    def _blocks(self, rows: normal.Rows) -> Iterator[tuple[Array, normal.Block]]:
        each = -(-_PARTICLES // len(self._laws))
        for chosen in normal.blocks_of(rows, each * len(self._laws)):
            yield chosen, normal.Block(rows.at(chosen), self._laws, each)

    def log_scores(self, values: Array, design: Array) -> Array:
        rows, scores = self._rows(values, design, rounds=True)
        for chosen, block in self._blocks(rows):
            scores[chosen] += block.log_scores()
        return scores

    def guesses(self, values: Array, design: Array, tails: Array) -> Iterator[Guess]:
        gapped = np.flatnonzero(np.isnan(values).any(axis=1))
        rows = self._rows(values[gapped], design[gapped], rounds=False)[0]
        fewest = np.inf
        for chosen, block in self._blocks(rows):
            particles = block.particles()
            fewest = min(fewest, 1 / (particles.weights**2).sum(axis=1).max())
            owners, vertices = np.nonzero(rows.at(chosen).is_missing)
            for vertex in np.unique(vertices).tolist():
                cells = vertices == vertex
                theirs = normal.Particles(*(part[cells] for part in particles))
                yield from self._summarise(vertex, gapped[chosen[owners[cells]]], theirs, tails)
        if fewest < _FEWEST_EFFECTIVE:
            message = (
                f"Some rows' predictions rest on about {fewest:.0f} effective draws, so they are "
                "noisy and their intervals too narrow. Such a row has very many ordinal cells, or "
                "unlikely ones. A run with --model gaussian has no such limit."
            )
            warn(message, ConvergenceWarning)

    def _summarise(
        self, vertex: int, rows: Array, particles: normal.Particles, tails: Array
    ) -> Iterator[Guess]:
        values, means = (
            self._transform.centres[vertex] + self._units[vertex] * x for x in particles[:2]
        )
        weights = particles.weights
        margin = self._transform.margin(vertex)
        levels = self.codebook.levels_in_model(vertex)
        entry = self.codebook.variables[vertex]
        if margin:
            values = means = (
                margin.values[margin.levels_at(values)]
                if margin.has_levels
                else margin.values_at(values)
            )
        if entry.words or (margin and len(levels)):
            places = Margin.rounding(levels).levels_at(values)
            laws = np.column_stack([(weights * (places == k)).sum(1) for k in range(len(levels))])
            yield from _level_guesses(self.codebook, vertex, rows, laws, tails, by_median=True)
            return
        ends = np.quantile(values, tails, axis=1, weights=weights, method="inverted_cdf")
        columns = rows, (weights * means).sum(axis=1), *ends
        for row, mean, lower, upper in zip(*(column.tolist() for column in columns), strict=True):
            yield Guess(row, vertex, mean, lower, upper, None)
