"""Predicting new rows from a posterior: their missing cells, and their log predictive densities.

`Categories` serves the discrete model, and `Normals` the Gaussian and copula models. Both take the
rows as two arrays from the run's *codebook*, which records how the table's cells were coded.
`values` has the variables, with NaN for a missing cell, and `design` has the covariates. `tails`
are the probabilities of an interval's two ends. A *law* is a probability distribution.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.errors import ConvergenceWarning, InputError, warn
from paralleldg.models.gaussian import prediction as normal
from paralleldg.models.row_transform import Margin, RowTransform
from paralleldg.tables.codebook import Codebook

_FEWEST_EFFECTIVE = 50
_GRAPHS, _FEWEST_GRAPHS, _GRAPH_VERTICES = 200, 10, 10_000  # where each costs a pass in Python


class Effort(NamedTuple):
    """How much a prediction averages over."""

    draws: int = 400  # the most draws of the parameters, or of the graph
    particles: int = 2_000  # for each row, over all those draws


class Guess(NamedTuple):
    """The prediction for one missing cell, in the table's units."""

    row: int
    vertex: int
    estimate: Any
    lower: Any  # with `upper`, the predictive interval; None if the levels have no order
    upper: Any
    probability: float | None  # of the estimate, if that is a level


def predictor(estimates: Estimates, effort: Effort) -> "Normals | Categories":
    """Return the predictor for a run's model, or raise `InputError` if the run cannot predict."""
    transform = estimates.contents.transform
    reading = estimates.settings.get("reading", {})
    if "observations" in reading:
        raise InputError("A covariance matrix has no means to predict from. Sample the rows.")
    if reading.get("differences"):
        raise InputError(
            "This run took differences of its rows. To predict, take them yourself, and sample "
            "without --differences."
        )
    if any(column.get("log_ratio") for column in estimates.columns):
        raise InputError("A run with --log-ratio cannot predict: a new row's total is unknown.")
    if estimates.metadata.codebook is None:
        raise InputError("This run was saved by a version that could not predict. Sample again.")
    codebook = Codebook.from_stored(estimates.metadata.codebook)
    if transform is None:
        return Categories(estimates, codebook, effort)
    return Normals(estimates, codebook, transform, effort)


def _distinct_graphs(estimates: Estimates, most: int) -> Iterator[tuple[Array, float]]:
    """Yield each distinct graph among some spaced along the chains, with its share of them."""
    count = int(np.clip(_GRAPH_VERTICES // len(estimates.labels), _FEWEST_GRAPHS, _GRAPHS))
    graphs = estimates.parameters.graphs(count := min(count, most))
    for edges, times in Counter(edges.astype(np.int64).tobytes() for edges in graphs).items():
        yield np.frombuffer(edges, np.int64).reshape(-1, 2), times / count


def _level_guesses(
    codebook: Codebook, vertex: int, rows: Array, laws: Array, tails: Array, by_median: bool
) -> Iterator[Guess]:
    """Yield the predictions for the missing cells of one variable that has levels.

    `laws` has the probabilities of the levels for each of `rows`. The estimate is the median level
    if `by_median`, or else the most probable one. Only ordered levels get an interval.
    """
    entry = codebook.variables[vertex]
    below = laws.cumsum(axis=1)[:, :-1]
    lowers, medians, uppers = ((below < share).sum(axis=1) for share in (tails[0], 0.5, tails[1]))
    chosen = medians if by_median else laws.argmax(axis=1)
    for row, law, place, *ends in zip(rows.tolist(), laws, chosen, lowers, uppers, strict=True):
        lower, upper = (entry.levels[end] if entry.is_ordered else None for end in ends)
        yield Guess(row, vertex, entry.levels[place], lower, upper, float(law[place]))


class Categories:
    """The predictor for the discrete model: exact inference on each graph, averaged over graphs."""

    takes_codes = True  # every cell must be one of its variable's levels

    def __init__(self, estimates: Estimates, codebook: Codebook, effort: Effort) -> None:
        if not estimates.target.has_joint_law:
            raise InputError(
                f"With the {estimates.settings['model']} model, '{estimates.settings['sampler']}' "
                "cannot predict. Use --sampler tempered, or --model copula."
            )
        self.codebook = codebook
        self._estimates = estimates
        self._effort = effort

    def _infer(self, values: Array) -> Iterator[tuple[float, Array, list[Array]]]:
        """Yield each graph's share, the rows' log probabilities on it, and each variable's laws."""
        model = self._estimates.contents.model.fixed
        for edges, share in _distinct_graphs(self._estimates, self._effort.draws):
            yield share, *model.infer(edges, values)

    def log_scores(self, values: Array, design: Array) -> Array:
        """Return the log predictive probability of each row's observed cells."""
        terms = [np.log(share) + scores for share, scores, _ in self._infer(values)]
        return np.asarray(logsumexp(terms, axis=0))

    def guesses(self, values: Array, design: Array, tails: Array) -> Iterator[Guess]:
        """Yield a prediction for each missing cell, whose estimate is the most probable level."""
        gaps = [np.flatnonzero(np.isnan(column)) for column in values.T]
        totals: list[Any] = [0.0] * len(gaps)
        for share, _, laws in self._infer(values):
            totals = [
                t + share * law[rows] for t, law, rows in zip(totals, laws, gaps, strict=True)
            ]
        for vertex, (rows, law) in enumerate(zip(gaps, totals, strict=True)):
            yield from _level_guesses(self.codebook, vertex, rows, law, tails, by_median=False)


class Normals:
    """The predictor for the Gaussian and copula models: a mixture of normal laws.

    The *row transform* maps a row's cells to the model's normal variables. There a cell is known
    exactly, known to lie in an interval, or missing. Weighted draws, the *particles*, stand for the
    cells that are not known exactly.
    """

    takes_codes = False

    def __init__(
        self, estimates: Estimates, codebook: Codebook, transform: RowTransform, effort: Effort
    ) -> None:
        self.codebook = codebook
        self._estimates = estimates
        self._transform = transform
        self._effort = effort
        self._units = estimates.parameters.gaussian.units

    @property
    def _draws_means(self) -> bool:
        """Whether the chains drew the mean too. If not, its uncertainty is added as leverage."""
        kept = self._estimates.parameters.kept
        return bool(kept and kept[0].means.size)

    @cached_property
    def _laws(self) -> list[normal.Law]:
        """The normal laws to average over, which have equal weights.

        Each is a posterior draw of the parameters. A target with no joint law has no such draws,
        so each graph gives its best-fitting precision, repeated in proportion to its share.
        """
        parameters = self._estimates.parameters
        fitted = self._transform.coefficients / self._units[:, None]
        if not self._estimates.target.has_joint_law:
            laws = []
            for edges, share in _distinct_graphs(self._estimates, self._effort.draws):
                law = normal.Law(normal.fitted_precision(parameters.gaussian, edges), fitted)
                laws += [law] * round(share * _GRAPHS)
            return laws
        drawn, kept = parameters.precisions, parameters.kept
        count, most = len(drawn.diagonals), self._effort.draws
        return [
            normal.Law(drawn.matrix(draw), kept[draw].means if self._draws_means else fitted)
            for draw in np.unique(np.arange(most) * count // most)
        ]

    def _margin(self, vertex: int, rounds: bool) -> Margin | None:
        """Return the map from a variable's values to the normal scale, or None if it has none.

        The copula has a map for every variable. If `rounds`, the Gaussian model takes a variable
        with levels for a rounded normal. Ratings are then scored by their probability, so that
        models can be compared.
        """
        levels, margin = self.codebook.levels_in_model(vertex), self._transform.margin(vertex)
        return margin or (Margin.rounding(levels) if rounds and len(levels) else None)

    def _rows(self, values: Array, design: Array, rounds: bool) -> tuple[normal.Rows, Array]:
        """Return the rows as bounds on the model's normal variables, with each row's log Jacobian.

        The Jacobian is that of the change from the table's units, over the cells known exactly.
        """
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
        leverage = np.zeros(len(basis)) if self._draws_means else (basis**2).sum(axis=1)
        lows, highs = ((bound - self._transform.centres) / self._units for bound in (lows, highs))
        return normal.Rows(lows, highs, basis, np.sqrt(1 + leverage)), jacobians

    def _blocks(self, rows: normal.Rows) -> Iterator[tuple[Array, normal.Block]]:
        """Yield the rows in blocks that fit in memory, each with the positions of its rows."""
        each = -(-self._effort.particles // len(self._laws))
        for chosen in normal.blocks_of(rows, each * len(self._laws)):
            yield chosen, normal.Block(rows.at(chosen), self._laws, each)

    def log_scores(self, values: Array, design: Array) -> Array:
        """Return the log predictive density of each row's observed cells, in the table's units."""
        rows, scores = self._rows(values, design, rounds=True)
        for chosen, block in self._blocks(rows):
            scores[chosen] += block.log_scores()
        return scores

    def guesses(self, values: Array, design: Array, tails: Array) -> Iterator[Guess]:
        """Yield a prediction for each missing cell, and warn if the effective draws are few."""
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
        """Turn the particles of one variable's missing cells into predictions in the table's units.

        A variable that is predicted by its levels gets the median level, and any other the mean.
        """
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
