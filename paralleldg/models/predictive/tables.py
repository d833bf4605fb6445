"""Prediction for rows of categories with missing cells, given a decomposable graph.

Messages are passed along a perfect order. A variable's *parents* are its earlier neighbours in that
order, and its *family* is its parents followed by the variable itself.
"""

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.graphs.chordal import earlier_neighbours
from paralleldg.models.discrete.model import DiscreteModel

_MOST_CELLS = 5_000_000  # in all the families' tables together, and in a block of rows' copies


def infer(model: DiscreteModel, edges: Edges, codes: Array) -> tuple[Array, list[Array]]:
    """Return each row's log predictive probability, and each variable's law in every row.

    A missing code is NaN. A variable's law is an array of shape (rows, levels), given each row's
    observed cells. With the parameters integrated out, one new row follows their posterior means.
    """
    families = [(*before, v) for v, before in earlier_neighbours(edges, model.order).items()]
    cells = sum(np.prod(model.levels[list(family)], dtype=float) for family in families)
    if cells > _MOST_CELLS:
        raise InputError(
            f"The cliques have {cells:,.0f} cells, too many to predict from. Sample again with a "
            "smaller max_clique."
        )
    tables = [_conditional(model, family) for family in families]
    size = int(_MOST_CELLS / cells)
    log_probabilities, laws = zip(
        *(_pass(families, tables, codes[row : row + size]) for row in range(0, len(codes), size)),
        strict=True,
    )
    return np.concatenate(log_probabilities), [
        np.vstack(parts) for parts in zip(*laws, strict=True)
    ]


def _conditional(model: DiscreteModel, family: tuple[int, ...]) -> Array:
    """Return the posterior mean probabilities of a family's last variable, given its parents."""
    shape = tuple(model.levels[list(family)])
    cells = np.ravel_multi_index(tuple(model.codes[list(family)]), shape)
    counts = np.bincount(cells, model.weights, np.prod(shape)).reshape(shape)
    counts += model.pseudo_obs / counts.size
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def _others(family: tuple[int, ...], kept: tuple[int, ...]) -> tuple[int, ...]:
    """Return the axes of a family's variables that are not in `kept`. Axis 0 is for the rows.

    All families list their variables in one order, so the axes that remain need no transposing.
    """
    return tuple(1 + axis for axis, vertex in enumerate(family) if vertex not in kept)


def _pass(
    families: list[tuple[int, ...]], tables: list[Array], codes: Array
) -> tuple[Array, list[Array]]:
    """Compute the results of `infer` for one block of rows, by passing messages in and back out.

    A variable's parents all lie in the family of its last parent, so its message goes to that
    family.
    """
    family_of = {f[-1]: f for f in families}
    beliefs = {}
    log_probabilities = np.zeros(len(codes))
    for family, table in zip(families, tables, strict=True):
        cells = codes[:, family[-1], None]
        allowed = np.isnan(cells) | (cells == np.arange(table.shape[-1]))
        beliefs[family[-1]] = table * np.expand_dims(allowed, _others(family, family[-1:]))
    for *parents, vertex in reversed(families):
        message = beliefs[vertex].sum(axis=-1)
        beliefs[vertex] /= message[..., None].clip(1e-300)
        largest = message.max(axis=tuple(range(1, message.ndim)), keepdims=True)
        log_probabilities += np.log(largest).ravel()
        if parents:
            spare = _others(family_of[parents[-1]], tuple(parents))
            beliefs[parents[-1]] *= np.expand_dims(message / largest, spare)
    for *parents, vertex in families:
        if parents:
            spare = _others(family_of[parents[-1]], tuple(parents))
            beliefs[vertex] *= beliefs[parents[-1]].sum(axis=spare)[..., None]
    laws = [beliefs[v].sum(axis=_others(family_of[v], (v,))) for v in range(len(families))]
    return log_probabilities, laws
