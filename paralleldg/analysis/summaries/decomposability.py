"""The decomposability check: whether the data fit a decomposable graph.

A decomposable graph has no chordless cycle of four or more vertices. That can distort the answer in
two ways. An edge is *forced* if the data speak against it, and it is there only as the chord of a
cycle. A pair is *shut out* if the data speak strongly for an edge that the chains mostly lack.

Each pair is judged by its log Bayes factor in a regression of either end on its neighbours, which
needs no decomposable graph. The neighbours are those in the *median graph*, which has the edges of
probability above 0.5.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, edge_array
from paralleldg.errors import counted
from paralleldg.graphs.pairs import (
    edges_at,
    labelled_ends,
    largest_above,
    neighbourhoods,
    pair_count,
    pairs_of,
)
from paralleldg.models.base import Model
from paralleldg.models.pseudo import gains_at_ends
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.moves.partners import partners_of
from paralleldg.samplers.recording.occupancy import PairSummary

FORCED, SHUT_OUT = "forced", "shut out"
_AGAINST = -1.0  # the log Bayes factor, at both ends, below which the data speak against an edge
_BEYOND_CHANCE = 2.0  # a strong log Bayes factor exceeds log(number of pairs) by this much
_STANDARD_ERRORS = 3.0  # of a residual correlation that is worth scoring
_COMMON_FORCED, _COMMON_SHUT_OUT = 0.12, 0.02  # shares of the likely edges
_FEWEST_FORCED = 1.2  # the mean number of forced edges must exceed this to be common
_SHARED = 0.1  # the least probability of one chord among several


class DecomposabilityCheck(NamedTuple):
    """The edges that decomposability forces in, and the pairs that it shuts out.

    Pairs are given by their index, the most telling first.
    """

    forced: Array
    shut_out: Array
    likely: int  # the number of edges in the median graph
    mean_forced: float  # the number of forced edges in a graph, on average

    @property
    def is_common(self) -> bool:
        """Whether so many pairs are forced or shut out that a decomposable graph fits badly."""
        return self.exceeds(1.0)

    def exceeds(self, factor: float) -> bool:
        """Tell whether the pairs forced or shut out exceed the usual limits times this factor."""
        most_forced = max(_FEWEST_FORCED, _COMMON_FORCED * self.likely)
        most_shut_out = _COMMON_SHUT_OUT * self.likely
        return (
            self.mean_forced > factor * most_forced or len(self.shut_out) > factor * most_shut_out
        )

    def marks(self, pairs: Array) -> list[str | None]:
        """Return "forced", "shut out" or None for each pair."""
        marks = dict.fromkeys(self.forced.tolist(), FORCED)
        marks |= dict.fromkeys(self.shut_out.tolist(), SHUT_OUT)
        return list(map(marks.get, pairs.tolist()))

    def notes(self, labels: list[str]) -> list[str]:
        """Return a sentence on the forced edges and one on the pairs shut out, if any."""
        forced, shut_out = (
            ", ".join(map(" - ".join, labelled_ends(pairs[:3], labels))) for pairs in self[:2]
        )
        notes = []
        if forced:
            notes.append(
                "Keeping the graph decomposable seems to force in "
                f"{counted(len(self.forced), 'edge')}, such as {forced}."
            )
        if shut_out:
            notes.append(
                f"Decomposable graphs shut out {counted(len(self.shut_out), 'strong dependence')}, "
                f"such as {shut_out}."
            )
        return notes


def check_decomposability(
    model: Model, sampled: PairSummary, settings: Settings
) -> DecomposabilityCheck:
    """Find the edges that decomposability forces in, and the pairs that it shuts out.

    `model` is of complete data, and `sampled` has the chains' edge probabilities. Pairs that the
    prior requires or forbids are not judged. Nor are any if it allows all graphs, or only forests.
    """
    if not settings.target.is_decomposable or settings.max_clique <= 2:
        return DecomposabilityCheck(np.empty(0, np.intp), np.empty(0, np.intp), 0, 0.0)
    order, prior = model.order, settings.prior
    fixed = pairs_of(edge_array(prior.pairs_at(math.inf) | prior.pairs_at(-math.inf)), order)
    likely = sampled.pairs[sampled.probability > 0.5]
    median = edges_at(likely, order)
    neighbours = list(map(set, neighbourhoods(median, order)))
    is_chord = [
        not _is_clique(neighbours[a] & neighbours[b], neighbours) for a, b in median.tolist()
    ]
    chords = np.setdiff1d(likely[np.array(is_chord, bool)], fixed)
    against = -gains_at_ends(model, median, edges_at(chords, order)).max(axis=1)
    forced = largest_above(chords, against, -_AGAINST)[0]
    shared = _shared_chords(model, sampled, edges_at(np.setdiff1d(likely, forced), order))
    forced = np.append(forced, np.setdiff1d(shared, fixed))
    absent = np.setdiff1d(_candidates(model, median), np.append(likely, fixed))
    strong = gains_at_ends(model, median, edges_at(absent, order)).min(axis=1)
    shut_out = largest_above(absent, strong, math.log(pair_count(order)) + _BEYOND_CHANCE)[0]
    return DecomposabilityCheck(
        forced, shut_out, len(median), float(sampled.at(forced).probability.sum())
    )


def _is_clique(vertices: set[int], neighbours: list[set[int]]) -> bool:
    return all(len(vertices & neighbours[vertex]) == len(vertices) - 1 for vertex in vertices)


def _shared_chords(model: Model, sampled: PairSummary, sound: Edges) -> Array:
    """Return the forced chords that share the job of triangulating a long cycle.

    A long cycle has many triangulations, so none of its chords need be a likely edge. To find the
    cycles, take the graph of `sound` edges, which are likely and not forced. Keep removing any
    vertex whose neighbours form a clique, and the cycles' vertices are among those left. A pair of
    them is returned if it is fairly often an edge although the data speak against it.
    """
    neighbours = list(map(set, neighbourhoods(sound, model.order)))
    is_left = np.ones(model.order, bool)
    waiting = set(range(model.order))
    while waiting:
        vertex = waiting.pop()
        if _is_clique(neighbours[vertex], neighbours):
            is_left[vertex] = False
            for other in neighbours[vertex]:
                neighbours[other].remove(vertex)
                waiting.add(other)
    pairs, probability = sampled[:2]
    is_open = (probability >= _SHARED) & (probability <= 0.5)
    is_open &= is_left[edges_at(pairs, model.order)].all(axis=1)
    gains = gains_at_ends(model, sound, edges_at(pairs[is_open], model.order)).max(axis=1)
    return np.asarray(pairs[is_open][gains < np.minimum(np.log(probability[is_open]), _AGAINST)])


def _candidates(model: Model, median: Edges) -> Array:
    """Return the pairs that are worth testing as shut out, by their index.

    They are the pairs that the median graph leaves unexplained, if the model can find those.
    Otherwise they join each variable to its strongest marginal partners.
    """
    overlooked = model.fixed.overlooked_pairs(median, _STANDARD_ERRORS)
    ends = partners_of(model).ends() if overlooked is None else overlooked[0]
    return np.unique(pairs_of(np.sort(ends.astype(np.int64)), model.order))
