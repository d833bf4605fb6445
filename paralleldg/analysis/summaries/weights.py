"""The weights of the edges, in draws of the model's parameters along the chains.

An edge's *weight* is its partial correlation. For discrete variables it is a *strength*, which is
computed from the mutual information and given a sign where there is one. An absent edge has a
weight of zero.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from paralleldg.analysis.storage import StoredRun
from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError, warn
from paralleldg.estimates import pooling
from paralleldg.estimates.diagnostics import LISTED
from paralleldg.graphs.pairs import (
    edges_at,
    neighbourhoods,
    pairs_of,
    places_among,
    shared_neighbours,
)
from paralleldg.models.gaussian.model import GaussianModel, gaussian_part
from paralleldg.models.gaussian.precision_draws import Precisions, kept_precisions
from paralleldg.models.gaussian.saved_draws import Draw, unpack_draws
from paralleldg.samplers.recording.occupancy import PairSummary
from paralleldg.samplers.targets import Target

TAILS = 0.025, 0.975  # the quantiles that bound a 95% interval
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 200, 2_000, 800_000
_STRENGTH_DRAWS, _FEWEST_KEPT = 400, 50
_MOST_ENTRIES = 10**9  # of the matrices that a user may ask for


class Weights(NamedTuple):
    """The estimates and the draws of the edges' weights, with each variable's predictability.

    A weight is a partial correlation or, for discrete variables, a strength with any sign that it
    has.
    """

    pairs: Array  # increasing; any other pair is zero in every draw
    estimates: Array  # one for each pair
    draws: Any  # sparse, (draws, pairs)
    predictability: Array  # (draws, variables)

    def at(self, pairs: Array) -> tuple[Array, Any]:
        """Return the estimates and the sparse draws of any pairs, with zeros for those not held."""
        from scipy.sparse import csc_array, hstack

        places = places_among(self.pairs, pairs)
        padded = hstack([self.draws, csc_array((self.draws.shape[0], 1))], "csc")
        return np.append(self.estimates, 0.0)[places], padded[:, places]

    def spaced(self, count: int) -> Any:
        """Return `count` of the sparse draws, evenly spaced. If fewer are held, some recur."""
        return self.draws.tocsr()[np.arange(count) * self.draws.shape[0] // count]


def intervals(draws: Any, estimates: Array) -> tuple[Array, Array]:
    """Return the lower and upper ends of a 95% interval for each sparse column of draws.

    The interval is the column's central 95%, widened if need be to hold its estimate. It also holds
    the central 95% of the draws that are not zero. Otherwise all of its misses would fall on the
    true edges, of which a weak one may get the interval [0, 0].
    """
    draws, (count, width) = draws.tocsc(), draws.shape
    sizes = np.diff(draws.indptr)
    starts = draws.indptr[:-1]
    columns = np.repeat(np.arange(width), sizes)
    ordered = np.append(draws.data[np.argsort(columns + draws.data / 8)], 0.0)  # sorts by column
    negative = np.bincount(columns[draws.data < 0], minlength=width)
    zeros = count - sizes
    ends = [estimates]
    for share in TAILS:
        rank = round(share * (count - 1))
        slots = starts + np.where(rank < negative, rank, rank - zeros)
        ends.append(ordered[np.where((rank < negative) | (rank >= negative + zeros), slots, -1)])
    beyond = np.maximum(np.round((sizes + 1) * TAILS[0]) - 1, 0).astype(int)
    ends += [ordered[np.where(sizes > 0, starts + k, -1)] for k in (beyond, sizes - 1 - beyond)]
    return np.min(ends, axis=0), np.max(ends, axis=0)


class ParameterDraws:
    """Draws of the model's parameters, given a run's graphs. The run's seed fixes them."""

    def __init__(self, contents: StoredRun, pairs: PairSummary, target: Target) -> None:
        self._contents = contents
        self._pairs = pairs
        self._target = target
        self._settings = contents.metadata.settings
        self._model = contents.model.fixed
        self._order = len(contents.labels)

    @property
    def gaussian(self) -> GaussianModel:
        """The run's Gaussian statistics. A model without a precision raises `InputError`."""
        if not self._model.has_precision:
            raise InputError(f"The {self._model.name} model has no precision matrix, and no scale.")
        return gaussian_part(self._model)

    def graphs(self, count: int) -> list[Edges]:
        """Return `count` graphs in all, spaced evenly along the chains after their burn-in."""
        records = pooling.with_steps(self._contents.records)
        return pooling.spaced_graphs(records, self._settings["burn_in"], count)

    @cached_property
    def kept(self) -> list[Draw]:
        """The draws of the parameters that the chains saved after the burn-in.

        Chains save them if their state has a precision matrix or unobserved cells. A run with very
        few draws fails its checks. It then uses its last draws if its target has a precision, and
        otherwise none: the model at one typical completion of the unobserved cells stands in.
        """
        chains = zip(self._contents.states, self._contents.records, strict=False)
        shares = [
            (draw, draw.step / record.steps)
            for packed, record in chains
            for draw in unpack_draws(packed)
        ]
        draws = [draw for draw, share in shares if share > self._settings["burn_in"]]
        if len(draws) >= _FEWEST_KEPT:
            return draws
        latest = sorted(shares, key=lambda each: each[1])[-_FEWEST_KEPT:]
        return [draw for draw, _ in latest] if self._target.has_precision else []

    def _draw(self, count: int | None) -> tuple[Precisions, Any]:
        """Return draws of the precision matrix, and their mean as a sparse matrix.

        The chains' own draws are used if there are any, thinned to at most `count`. Otherwise one
        precision is drawn for each of `count` graphs. Without a `count`, larger graphs get fewer.
        """
        if self.kept:
            precisions = kept_precisions(self.kept[:: -(-len(self.kept) // count) if count else 1])
            return precisions, precisions.mean()
        affordable = _MOST_NUMBERS / (self._order + self._pairs.probability.sum())
        graphs = self.graphs(count or int(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS)))
        return self._target.draw_precisions(self.gaussian, graphs, self._settings["seed"])

    @cached_property
    def _usual(self) -> tuple[Precisions, Any]:
        """The default draws of the precision and their mean, which all the summaries share."""
        return self._draw(None)

    @property
    def precisions(self) -> Precisions:
        return self._usual[0]

    def mean_precision(self, count: int | None = None) -> Any:
        """Return the posterior mean precision, as a sparse matrix in the model's units.

        It is averaged over `count` graphs if that is given, or else over the default draws.
        """
        if count is None:
            return self._usual[1]
        if count < 1:
            raise InputError(f"draws must be at least 1, not {count}.")
        if self.kept or not self._target.is_decomposable:
            return self._draw(count)[1]
        return self.gaussian.sparse_mean_precision(self.graphs(count))

    @cached_property
    def weights(self) -> Weights:
        """The weights of the edges: partial correlations, or strengths without a precision."""
        if not self._model.has_precision:
            return self._strengths()
        from scipy.sparse import csc_array

        precisions, mean = self._usual
        pairs, places = np.unique(pairs_of(precisions.edges, self._order), return_inverse=True)
        draws = csc_array(
            (precisions.partial_correlations(), (precisions.owners, places)),
            (len(precisions.diagonals), len(pairs)),
        )
        estimates = _partial_correlations_of(mean, edges_at(pairs, self._order))
        return Weights(pairs, estimates, draws, precisions.explained)

    def weight_matrices(self, count: int) -> Array:
        """Return evenly spaced draws of the weights, each as a symmetric matrix."""
        weights, order = self.weights, self._order
        if count * order**2 > _MOST_ENTRIES:
            most = max(_MOST_ENTRIES // order**2, 1)
            raise InputError(
                f"So many draws of {order:,} variables need over 8 GB. Ask for {most:,}."
            )
        if count > (held := weights.draws.shape[0]):
            warn(f"The run has {held:,} draws of the weights, so some of the {count:,} recur.")
        draws = weights.spaced(count).tocoo()
        first, second = edges_at(weights.pairs, order)[draws.col].T
        matrices = np.zeros((count, order, order))
        matrices[draws.row, first, second] = matrices[draws.row, second, first] = draws.data
        return matrices

    def _strengths(self) -> Weights:
        """Draw the strengths of the edges, and each variable's predictability.

        An edge's strength is conditional on the neighbours that its ends share in the median graph,
        which has the edges of probability above 0.5. Its estimate is the edge's probability times
        the mean of its strength when present.
        """
        from scipy.sparse import csc_array

        model = self._model
        every, probability = self._pairs[:2]
        pairs = every[probability >= LISTED]
        rng = np.random.default_rng(self._settings["seed"])
        ends = edges_at(pairs, self._order)
        median = edges_at(every[probability > 0.5], self._order)
        near = neighbourhoods(median, self._order)
        graphs = self.graphs(_STRENGTH_DRAWS)
        is_edge = np.array([np.isin(pairs, pairs_of(edges, self._order)) for edges in graphs])
        draws = np.zeros(is_edge.shape)
        estimates = probability[probability >= LISTED]
        for place, shared in enumerate(shared_neighbours(ends, median, self._order)):
            holders = is_edge[:, place]
            drawn = model.draw_strengths(ends[place], shared, max(holders.sum(), 20), rng)
            draws[holders, place] = drawn[: holders.sum()]
            estimates[place] *= drawn.mean()
        signs = np.where(model.edge_signs(ends, estimates, median) < 0, -1, 1)
        shares = [model.draw_predictability(*each, len(graphs), rng) for each in enumerate(near)]
        return Weights(pairs, estimates * signs, csc_array(draws * signs), np.column_stack(shares))


def partial_correlations(precision: Array) -> Array:
    """Return the matrix of partial correlations of a dense precision matrix."""
    roots = np.sqrt(precision.diagonal())
    correlations = 0.0 - precision / roots / roots[:, None]
    np.fill_diagonal(correlations, 1.0)
    return np.asarray(correlations)


def _partial_correlations_of(precision: Any, edges: Edges) -> Array:
    """Return the partial correlations of some pairs, from a sparse precision matrix."""
    if not len(edges):
        return np.empty(0)
    roots = np.sqrt(precision.diagonal())
    first, second = edges.T
    return np.asarray(0.0 - precision[first, second] / roots[first] / roots[second])


def local_correlations(model: GaussianModel, edges: Edges, strong: Edges) -> Array:
    """Return each pair's partial correlation given its ends' neighbours among `strong` edges."""
    neighbours = neighbourhoods(strong, model.order)
    values = []
    for first, second in edges.tolist():
        block = [first, second, *{*neighbours[first], *neighbours[second]} - {first, second}]
        precision = np.linalg.inv(model.posterior_scale[np.ix_(block, block)])
        values.append(partial_correlations(precision)[0, 1])
    return np.array(values)
