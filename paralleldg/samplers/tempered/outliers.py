"""Which scouts to go on with: those that hold something which the others have not seen."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.samplers.occupancy import pool
from paralleldg.samplers.tempered.scouts import Look

_HELD, _SEEN = 0.8, 0.05  # shares of a round with an edge, or without it


def still_needed(look: Look, fewest: int) -> list[int]:
    """Return `fewest` scouts, or as many more as it takes to have seen all that any holds."""
    pairs = look.summary.pairs[look.summary.disagreement > _HELD - _SEEN]
    shares = np.array([pool([t], [[0, t.steps]]).at(pairs).probability for t in look.trails])
    shares = np.hstack([shares, 1 - shares])
    unseen, kept = (shares > _HELD).any(axis=0), list[int]()
    while len(kept) < fewest or unseen.any():
        news = (shares[:, unseen] > _SEEN).sum(axis=1)
        news[kept] = -1
        kept.append(int(news.argmax()))
        unseen &= shares[kept[-1]] <= _SEEN
    return sorted(kept)


def most_different(graphs: list[Array], look: Look | None) -> list[int]:
    """Rank the scouts so that the first few carry any disagreement into the kept run."""
    if look is None:
        return list(range(len(graphs)))
    flags = np.array([np.isin(look.summary.pairs, graph) for graph in graphs])
    distances = np.array([((flags != row) * look.summary.error**4).sum(axis=1) for row in flags])
    ranked = [int(distances.sum(axis=1).argmax())]
    while len(ranked) < len(graphs):
        nearest = distances[ranked].min(axis=0)
        nearest[ranked] = -1
        ranked.append(int(nearest.argmax()))
    return ranked
