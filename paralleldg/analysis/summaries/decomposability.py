"""Whether the data fit a decomposable graph: edges that it forces in, and ones that it shuts out.

Each pair is scored as any graph would score it, given the neighbours in the median graph.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import (
    edges_at,
    labelled_ends,
    largest_above,
    neighbourhoods,
    pair_count,
    pairs_of,
)
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.models.pseudo import gains_at_ends, overlooked_pairs
from paralleldg.samplers.moves.partners import partners_of
from paralleldg.samplers.recording.occupancy import PairSummary

FORCED, SHUT_OUT = "forced", "shut out"
_AGAINST = -1.0  # the log Bayes factor, at both ends, below which the data speak against an edge
_BEYOND_CHANCE = 2.0  # by which it must exceed the log of the number of pairs, to be strong
_STANDARD_ERRORS = 3.0  # of a residual correlation that is worth scoring
_COMMON_FORCED, _COMMON_SHUT_OUT = 0.12, 0.02  # shares of the likely edges
_FEWEST_FORCED, _SHARED = 1.2, 0.1  # edges; the least probability of one chord among several


class DecomposabilityCheck(NamedTuple):
    """Pairs by their index, the most telling first."""

    forced: Array
    shut_out: Array
    likely: int  # the number of edges in the median graph
    mean_forced: float  # the number of forced edges in a graph, on average

    @property
    def is_common(self) -> bool:
        return self.mean_forced > max(_FEWEST_FORCED, _COMMON_FORCED * self.likely) or (
            len(self.shut_out) > _COMMON_SHUT_OUT * self.likely
        )

    def marks(self, pairs: Array) -> list[str | None]:
        marks = dict.fromkeys(self.forced.tolist(), FORCED)
        marks |= dict.fromkeys(self.shut_out.tolist(), SHUT_OUT)
        return list(map(marks.get, pairs.tolist()))

    def notes(self, labels: list[str]) -> list[str]:
        forced, shut_out = (
            ", ".join(map(" - ".join, labelled_ends(pairs[:3], labels))) for pairs in self[:2]
        )
        return [
            f"{len(self.forced):,} edge(s) seem to be there only to keep the graph decomposable, "
            f"such as {forced}."
        ] * bool(forced) + [
            f"{len(self.shut_out):,} strong dependence(s) are shut out, such as {shut_out}."
        ] * bool(shut_out)


def check_decomposability(model: Model, sampled: PairSummary, fixed: Array) -> DecomposabilityCheck:
    """`fixed` has the pairs that the prior requires or forbids, which are not judged."""
    order = model.order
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
    """A long cycle has many triangulations, so none of its chords need be a likely edge.

    Its vertices are among those that are left when all whose neighbours form a clique are gone.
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
    if isinstance(model, GaussianModel):
        ends = overlooked_pairs(model, median, _STANDARD_ERRORS)[0]
    else:
        ends = partners_of(model).ends()
    return np.unique(pairs_of(np.sort(ends.astype(np.int64)), model.order))
