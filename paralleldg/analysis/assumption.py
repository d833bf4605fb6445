"""Whether the data fit a decomposable graph: edges that it forces in, and ones that it shuts out.

Each pair is scored as any graph would score it, given the neighbours in the median graph.
"""

import math
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, no_edges
from paralleldg.graphs.pairs import (
    edges_at,
    labelled_ends,
    largest_above,
    neighbourhoods,
    pair_count,
    pairs_of,
)
from paralleldg.models.base import Model
from paralleldg.models.gaussian import GaussianModel
from paralleldg.models.pseudo import gains_at_ends, overlooked_pairs
from paralleldg.samplers.partners import partners_of

FORCED, SHUT_OUT = "forced", "shut out"
_AGAINST = -1.0  # the log Bayes factor, at both ends, below which the data speak against an edge
_BEYOND_CHANCE = 2.0  # by which it must exceed the log of the number of pairs, to be strong
_STANDARD_ERRORS = 3.0  # of a residual correlation that is worth scoring
_COMMON_FORCED, _COMMON_SHUT_OUT = 0.12, 0.02  # shares of the likely edges


class Strain(NamedTuple):
    """Pairs by their index, the most telling first."""

    forced: Array
    shut_out: Array
    likely: int  # the number of edges in the median graph

    @property
    def is_common(self) -> bool:
        return len(self.forced) > max(1, _COMMON_FORCED * self.likely) or (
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
            f"{len(self.forced):,} of the {self.likely:,} likely edges seem to be there only to "
            f"keep the graph decomposable, such as {forced}."
        ] * bool(forced) + [
            f"{len(self.shut_out):,} strong dependence(s) are shut out, such as {shut_out}."
        ] * bool(shut_out)


def strain_of(model: Model, median: Edges, fixed: Array) -> Strain:
    """`fixed` has the pairs that the prior requires or forbids, which are not judged."""
    order = model.order
    neighbours = list(map(set, neighbourhoods(median, order)))

    def is_chord(first: int, second: int) -> bool:
        shared = neighbours[first] & neighbours[second]
        return any(len(shared & neighbours[vertex]) < len(shared) - 1 for vertex in shared)

    chords = median[[is_chord(*edge) for edge in median.tolist()]] if len(median) else no_edges()
    chord_pairs = np.setdiff1d(pairs_of(chords, order), fixed)
    absent = np.setdiff1d(_candidates(model, median), np.append(pairs_of(median, order), fixed))
    gains = gains_at_ends(model, median, edges_at(np.append(chord_pairs, absent), order))
    against, strong = -gains[: len(chord_pairs)].max(axis=1), gains[len(chord_pairs) :].min(axis=1)
    return Strain(
        largest_above(chord_pairs, against, -_AGAINST)[0],
        largest_above(absent, strong, math.log(pair_count(order)) + _BEYOND_CHANCE)[0],
        len(median),
    )


def _candidates(model: Model, median: Edges) -> Array:
    if isinstance(model, GaussianModel):
        ends = overlooked_pairs(model, median, _STANDARD_ERRORS)[0]
    else:
        partners = partners_of(model).pairs
        ends = np.column_stack([partners["vertex"], partners["partner"]])
    return np.unique(pairs_of(np.sort(ends.astype(np.int64)), model.order))
