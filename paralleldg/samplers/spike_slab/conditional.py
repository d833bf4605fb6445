"""Edge probabilities from conditional probabilities, with their Monte Carlo errors.

Each step finds the probability of each of a variable's edges, given the rest of the state. The mean
of those estimates the same thing as the share of the graphs that have the edge, with less noise. A
chain notes its running means at evenly spaced steps, called *marks*, which give the batch means.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.graphs.pairs import edges_at, pair_count, pairs_of, places_among
from paralleldg.samplers.recording.occupancy import PairSummary, pool_batches
from paralleldg.samplers.targets import SavedState

COMMON = 0.01  # the probability from which a pair's error is estimated in this way
_NOTED = 0.003  # a running mean below this is noted as zero
_MOST_MARKS = 32


class _Mark(NamedTuple):
    step: int
    pairs: Array
    means: Array


class RunningMeans:
    """One main chain's mean conditional probabilities, over this segment and any earlier ones.

    Args:
        sums: The kernel's sums of them, in a row for each variable whose step found them.
        visits: The kernel's count of each variable's steps.
        saved: The arrays that the chain was restored from.
        spacing: The steps between marks at first. It doubles whenever they grow too many.
    """

    def __init__(self, sums: Array, visits: Array, saved: SavedState, spacing: int) -> None:
        self._sums, self._visits = sums, visits
        self._earlier_steps = int(saved.get("steps", 0))
        self._earlier = saved.get("chances", np.zeros(pair_count(len(visits)), np.float32))
        steps, means = saved.get("mark_steps", np.empty(0)), saved.get("mark_means", ())
        rows = zip(steps.tolist(), means, strict=True)
        self._marks = [_Mark(step, saved["mark_pairs"], row) for step, row in rows]
        self._spacing = spacing
        self._thin(self._earlier_steps)

    def _thin(self, step: int) -> None:
        """Widen the spacing to suit a chain of so many steps, and drop the marks between."""
        while step > _MOST_MARKS * self._spacing:
            self._spacing *= 2
        self._marks = [mark for mark in self._marks if mark.step % self._spacing == 0]

    def next_due(self, step: int) -> int:
        """Return the first step after `step` at which to call `mark`."""
        return (step // self._spacing + 1) * self._spacing

    def _means(self, sums: Array, counts: Array, earlier: Array) -> Array:
        """Join this segment's sums with the earlier means, weighing each part by its steps."""
        steps = self._visits.sum()
        latest = np.where(counts > 0, sums / counts.clip(1), earlier)
        share = steps / max(steps + self._earlier_steps, 1)
        return np.asarray(earlier + share * (latest - earlier), np.float32)

    def mark(self, step: int) -> None:
        """Note the running means of the pairs that are not rare."""
        sums, visits, order = self._sums, self._visits, len(self._visits)
        ends = np.sort(np.argwhere(sums > _NOTED * visits[:, None]))
        pairs = np.union1d(pairs_of(ends, order), np.flatnonzero(self._earlier > _NOTED))
        low, high = edges_at(pairs, order).T
        both = sums[low, high] + sums[high, low], visits[low] + visits[high]
        self._marks.append(_Mark(step, pairs, self._means(*both, self._earlier[pairs])))
        self._thin(step)

    def arrays(self, sums: Array, counts: Array) -> dict[str, Array]:
        """Return the arrays to save, given this segment's sums and counts for every pair."""
        chances = self._means(sums, counts, self._earlier)
        pairs = np.flatnonzero(chances > _NOTED)
        means = [_at(mark.pairs, mark.means, pairs) for mark in self._marks]
        return {
            "chances": chances,
            "steps": np.array(self._earlier_steps + self._visits.sum()),
            "mark_steps": np.array([mark.step for mark in self._marks], int),
            "mark_pairs": pairs,
            "mark_means": np.array(means, np.float32).reshape(len(means), len(pairs)),
        }


def _at(known: Array, values: Array, pairs: Array) -> Array:
    """Return the last axis of `values`, which follows the `known` pairs, at some pairs.

    A pair that is not known gets 0.
    """
    padded = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
    return padded[..., places_among(known, pairs)]


def with_conditional_means(
    counted: PairSummary, states: Sequence[SavedState], batches: int
) -> PairSummary:
    """Improve on the estimates from the graphs, for the pairs that are not rare.

    Nothing changes unless every chain has enough marks to be cut into so many `batches`.
    """
    if not states or any(len(state.get("mark_steps", ())) < batches for state in states):
        return counted
    steps = [int(state["steps"]) for state in states]
    overall = np.average([state["chances"] for state in states], 0, steps)
    pairs = np.union1d(
        np.flatnonzero(overall >= COMMON), counted.pairs[counted.probability >= COMMON]
    )
    shares, lengths = [], []
    for state, end in zip(states, steps, strict=True):
        marks = state["mark_steps"]
        cuts = np.unique(abs(marks[:, None] - np.arange(1, batches) * end / batches).argmin(axis=0))
        cuts = cuts[marks[cuts] < end]
        bounds, last = np.array([0, *marks[cuts], end]), state["chances"][pairs]
        means = np.vstack(
            [0 * last, _at(state["mark_pairs"], state["mark_means"][cuts], pairs), last]
        )
        lengths.append(np.diff(bounds))
        shares.append(np.diff(means * bounds[:, None], axis=0) / lengths[-1][:, None])
    merged = counted.at(np.union1d(counted.pairs, pairs))
    for column, better in zip(merged[1:], pool_batches(pairs, shares, lengths)[1:], strict=True):
        column[np.searchsorted(merged.pairs, pairs)] = better
    return merged
