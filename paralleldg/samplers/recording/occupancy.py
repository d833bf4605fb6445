"""Edge probabilities and their Monte Carlo errors, from the changes that chains logged.

An edge's *occupancy* is the share of a span of steps for which it is present. The span from step a
to step b stands for the graphs G_a, ..., G_(b-1), where G_t is the graph after step t. A pair of
vertices is known by its index, as in `graphs.pairs`.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import pair_count, pair_index, pairs_of, places_among
from paralleldg.samplers.recording.events import Changes


class History(Protocol):
    """A chain as this module reads it: a starting graph, and every change after that."""

    @property
    def order(self) -> int: ...

    @property
    def start_edges(self) -> Edges: ...

    def changes(self) -> Iterator[Changes]: ...


class Occupancy(NamedTuple):
    """The edges that are present during a span of steps, and each one's share of the span."""

    pairs: Array
    share: Array


class PairSummary(NamedTuple):
    """The estimated edge probabilities of the pairs that were ever an edge, with their errors.

    The pairs are in increasing order. All other pairs have probability 0.
    """

    pairs: Array
    probability: Array
    error: Array  # Monte Carlo standard error; NaN if the chains are too short to tell
    disagreement: Array  # the range over chains, or over the halves of a single one

    def at(self, pairs: Array) -> "PairSummary":
        """Return the summary of the given pairs, with zeros for any that were never an edge."""
        places = places_among(self.pairs, pairs)
        return PairSummary(pairs, *(np.append(column, 0.0)[places] for column in self[1:]))


def changes_between(history: History, ends: Iterable[int]) -> Iterator[Changes | int]:
    """Replay a history, and pause at each step in `ends`, which must not decrease.

    For each end, yield blocks of the changes up to and including that step. Then yield the step
    itself, as an int.
    """
    blocks = history.changes()
    block = next(blocks, None)
    for end in ends:
        while block is not None:
            cut = int(np.searchsorted(block.step, end, side="right"))
            yield Changes(*(column[:cut] for column in block))
            if cut < len(block.step):
                block = Changes(*(column[cut:] for column in block))
                break
            block = next(blocks, None)
        yield int(end)


def start_state(history: History) -> Array:
    """Return the starting graph as a vector over all pairs, with 1 for an edge and 0 otherwise."""
    present = np.zeros(pair_count(history.order), np.int8)
    present[pairs_of(history.start_edges, history.order)] = 1
    return present


def occupancies(history: History, bounds: Sequence[int]) -> Iterator[Occupancy]:
    """Yield the occupancy of each span between consecutive, increasing bounds."""
    present = start_state(history)
    waited = np.zeros(pair_count(history.order), np.int64)
    touched = np.zeros(len(present), bool)
    first = None
    for part in changes_between(history, bounds):
        if not isinstance(part, int):
            pairs = pair_index(part.low, part.high, history.order)
            np.add.at(present, pairs, part.sign.astype(np.int8))
            if first is not None:
                np.add.at(waited, pairs, part.sign * (part.step - first))
                touched[pairs] = True
            continue
        if first is not None:
            # An edge that is there at the end was there throughout, but for the time it waited.
            pairs = np.flatnonzero(np.logical_or(touched, present.view(bool), out=touched))
            held = present[pairs] * np.int64(part - first) - waited[pairs]
            yield Occupancy(pairs[held > 0], held[held > 0] / (part - first))
            waited[pairs] = touched[pairs] = False
        first = part


def batch_bounds(first: int, end: int, batches: int) -> list[int]:
    """Return the bounds that cut a span into nearly equal batches, or fewer if it is too short."""
    return sorted({first + batch * (end - first) // batches for batch in range(batches + 1)})


def pool(histories: Sequence[History], bounds: Sequence[Sequence[int]]) -> PairSummary:
    """Estimate edge probabilities and their errors from several chains, by batch means.

    `bounds` has, for each chain, the steps that cut it into batches. Every step has the same
    weight.
    """
    batches = [list(occupancies(*both)) for both in zip(histories, bounds, strict=True)]
    pairs = np.unique(np.concatenate([batch.pairs for chain in batches for batch in chain]))
    shares = (_dense(chain, pairs) for chain in batches)
    return pool_batches(pairs, shares, [np.diff(ends) for ends in bounds])


def pool_batches(pairs: Array, batches: Iterable[Array], lengths: Sequence[Array]) -> PairSummary:
    """Pool each chain's batch means, which have a row for each batch and a column for each pair.

    The error is that of the batch means, unless much of their spread lies between the chains. The
    error then moves up towards that of the chains' own means, which alone are too few to rely on.
    """
    weights = list(map(np.sum, lengths))
    count = sum(map(len, lengths))
    means, squares = np.zeros((2, len(lengths), len(pairs)))
    for index, (shares, spans) in enumerate(zip(batches, lengths, strict=True)):
        means[index], squares[index] = np.average(shares, 0, spans), np.average(shares**2, 0, spans)
    probability = np.average(means, 0, weights)
    spread = (np.average(squares, 0, weights) - probability**2).clip(0)
    between = np.average((means - probability) ** 2, 0, weights)
    variance = spread / (count - 1) if count > 1 else np.full(len(pairs), np.nan)
    if len(lengths) > 1:
        share = np.minimum(between / np.maximum(spread, 1e-300), 1)
        variance = np.maximum(variance, share * between / (len(lengths) - 1))
    elif count > 1:
        means = np.array([half.mean(axis=0) for half in np.array_split(shares, 2)])
    return PairSummary(pairs, probability.clip(0, 1), np.sqrt(variance), np.ptp(means, axis=0))


def _dense(batches: list[Occupancy], pairs: Array) -> Array:
    """Return the shares as a matrix, with a row for each batch and a column for each of `pairs`."""
    shares = np.zeros((len(batches), len(pairs)))
    for row, batch in zip(shares, batches, strict=True):
        row[np.searchsorted(pairs, batch.pairs)] = batch.share
    return shares
