"""Draws of a sparse precision matrix and of the mean, and their stored form."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.gaussian.precision import DrawnParameters


class Draw(NamedTuple):
    """In the model's units."""

    step: int
    edges: Edges
    values: Array  # the diagonal, and then the edges' entries
    means: Array  # (variables, covariates): coefficients on the orthonormal basis


def take_draw(drawn: DrawnParameters, edges: Edges, step: int) -> Draw:
    values = np.append(drawn.precision.diagonal(), drawn.precision[edges[:, 0], edges[:, 1]])
    return Draw(step, edges.astype(np.uint16), values, drawn.noise.astype(np.float32))


def pack_draws(draws: Sequence[Draw]) -> dict[str, Array]:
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
    if "draw_steps" not in packed:
        return []
    sizes, means = packed["draw_sizes"], packed["draw_means"]
    require_edges(packed["draw_edges"], means.shape[1])
    edges = np.split(packed["draw_edges"], np.cumsum(sizes)[:-1])
    values = np.split(packed["draw_values"], np.cumsum(sizes + means.shape[1])[:-1])
    return list(
        map(Draw._make, zip(packed["draw_steps"].tolist(), edges, values, means, strict=True))
    )
