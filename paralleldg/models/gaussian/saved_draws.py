"""The draws of a sparse precision matrix and of the mean that a chain keeps, and their storage."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.gaussian.precision import DrawnParameters


class Draw(NamedTuple):
    """One draw of the Gaussian parameters, in the model's units, with the graph it was drawn on."""

    step: int  # the chain's step at the time of the draw
    edges: Edges
    values: Array  # the precision's diagonal, and then its entry at each edge
    means: Array  # (variables, covariates): coefficients on the orthonormal basis


def take_draw(drawn: DrawnParameters, edges: Edges, step: int) -> Draw:
    """Copy a chain's current parameters into a compact `Draw`."""
    values = np.append(drawn.precision.diagonal(), drawn.precision[edges[:, 0], edges[:, 1]])
    return Draw(step, edges.astype(np.uint16), values, drawn.noise.astype(np.float32))


def pack_draws(draws: Sequence[Draw]) -> dict[str, Array]:
    """Join draws into a few named arrays for saving. No draws give an empty dictionary."""
    if not draws:
        return {}
    steps, edges, values, means = zip(*draws, strict=True)
    return {
        "draw_steps": np.array(steps),
        "draw_sizes": np.array(list(map(len, edges))),
        "draw_edges": np.concatenate(edges),
        "draw_values": np.concatenate(values),
        "draw_means": np.array(means),
    }


def unpack_draws(packed: Mapping[str, Array]) -> list[Draw]:
    """Rebuild the draws from the arrays of `pack_draws`, after checking their edges."""
    if "draw_steps" not in packed:
        return []
    sizes, means = packed["draw_sizes"], packed["draw_means"]
    require_edges(packed["draw_edges"], means.shape[1])
    edges = np.split(packed["draw_edges"], np.cumsum(sizes)[:-1])
    values = np.split(packed["draw_values"], np.cumsum(sizes + means.shape[1])[:-1])
    return list(
        map(Draw._make, zip(packed["draw_steps"].tolist(), edges, values, means, strict=True))
    )
