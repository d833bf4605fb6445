"""Choosing which pilot chains go on to the next round, and which start the main chains.

A pilot *holds* an edge, or its absence, if it had that for most of a round. A pilot has *seen* the
edge, or its absence, if it had that for more than a small share of the round.
"""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.samplers.pilots import PilotRound
from paralleldg.samplers.recording.occupancy import pool
from paralleldg.samplers.tempered import constants


def still_needed(latest: PilotRound, fewest: int) -> list[int]:
    """Return the indices of the pilots to keep, so that whatever any pilot holds is still seen.

    The pilots are chosen greedily, and there are at least `fewest`.
    """
    pairs = latest.summary.pairs[
        latest.summary.disagreement > constants.HELD_SHARE - constants.SEEN_SHARE
    ]
    shares = np.array([pool([t], [[0, t.steps]]).at(pairs).probability for t in latest.traces])
    shares = np.hstack([shares, 1 - shares])
    unseen = (shares > constants.HELD_SHARE).any(axis=0)
    kept = list[int]()
    while len(kept) < fewest or unseen.any():
        news = (shares[:, unseen] > constants.SEEN_SHARE).sum(axis=1)
        news[kept] = -1
        kept.append(int(news.argmax()))
        unseen &= shares[kept[-1]] <= constants.SEEN_SHARE
    return sorted(kept)


def most_different(graphs: list[Array], latest: PilotRound | None) -> list[int]:
    """Rank the pilots so that the first few carry any disagreement into the main chains.

    `graphs` holds each pilot's edges, as indices of pairs. Each next pilot is the one farthest from
    those already ranked, where edges with more Monte Carlo error count for more. With no round to
    go by, the pilots keep their order.
    """
    if latest is None:
        return list(range(len(graphs)))
    flags = np.array([np.isin(latest.summary.pairs, graph) for graph in graphs])
    distances = np.array([((flags != row) * latest.summary.error**4).sum(axis=1) for row in flags])
    ranked = [int(distances.sum(axis=1).argmax())]
    while len(ranked) < len(graphs):
        nearest = distances[ranked].min(axis=0)
        nearest[ranked] = -1
        ranked.append(int(nearest.argmax()))
    return ranked
