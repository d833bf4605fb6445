"""Reading and checking the matrices that a user passes beside the table: a scale or a graph."""

import os
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges, edges_of
from paralleldg.errors import InputError
from paralleldg.files import user_path
from paralleldg.formats.matrices import as_text, read_matrix, read_single_row
from paralleldg.graphs.chordal import earlier_neighbours
from paralleldg.models.gaussian.model import GaussianModel
from paralleldg.tables.numbers import is_number, parse_number
from paralleldg.tables.sheet import clean_label


def _aligned(source: Any, labels: list[str], what: str) -> Array:
    """Return a square matrix with its rows and columns in the order of the data's variables.

    `source` is a path, a data frame or an array, and is matched by its labels if it has any. `what`
    names the matrix in error messages.
    """
    names = None
    if isinstance(source, str | os.PathLike):
        names, source = read_matrix(source)
    elif hasattr(source, "columns"):
        names = list(map(clean_label, source.columns))
        if sorted(map(str, source.index)) == sorted(map(str, source.columns)):
            source = source.rename(index=str).loc[list(map(str, source.columns))]
    try:
        matrix = np.asarray(source, float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} is not a matrix of numbers. Give a square array.") from None
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(
            f"The {what} has shape {matrix.shape}. Give one row and one column for each of the "
            f"{len(labels)} variables."
        )
    places = _places(names, labels, what)
    return matrix if places is None else matrix[np.ix_(places, places)]


def _places(names: list[str] | None, labels: list[str], what: str) -> list[int] | None:
    """Return the position of each label among `names`, or None if the names give no order.

    Names give no order if they are absent, or only count the columns from 0.
    """
    if names is None:
        return None
    position = {str(as_text(name)): index for index, name in enumerate(names)}
    absent = [label for label in labels if as_text(label) not in position]
    if absent and names == list(map(str, range(len(labels)))):
        return None
    if absent:
        raise InputError(f"The {what} has no column '{absent[0]}'. Give it the data's labels.")
    return [position[as_text(label)] for label in labels]


def given_scale(source: Any, labels: list[str]) -> Array:
    """Return the prior's scale that a user gave, as an array in the order of the data's variables.

    The scale is a matrix, a diagonal or a number. A file holds a diagonal as one row under labels.
    """
    names = None
    if isinstance(source, str | os.PathLike):
        if not os.path.exists(user_path(source)) and is_number(os.fspath(source)):
            return np.array(parse_number(os.fspath(source), "."), float)
        if (row := read_single_row(source)) is None:
            return _aligned(source, labels, "scale matrix")
        names, source = row
    elif hasattr(source, "to_frame"):
        names = list(map(clean_label, source.index))
    try:
        diagonal = np.asarray(source, float)
    except (TypeError, ValueError):
        diagonal = None
    if diagonal is None or diagonal.ndim > 1:
        return _aligned(source, labels, "scale matrix")
    places = _places(names, labels, "scale")
    return diagonal if places is None else diagonal[places]


def is_matrix(scale: Any) -> bool:
    """Return whether a scale is given as a whole matrix, and not as a diagonal or a number."""
    if isinstance(scale, str | os.PathLike):
        return os.path.exists(user_path(scale)) and read_single_row(scale) is None
    return len(getattr(scale, "shape", ())) == 2 or (
        isinstance(scale, list | tuple) and any(isinstance(row, list | tuple) for row in scale)
    )


def scale_of(model: GaussianModel, labels: list[str]) -> Any:
    """Return the model's scale as `given_scale` takes it: a series if diagonal, or a data frame."""
    import pandas as pd

    diagonal = model.stated_diagonal
    if not model.prior_scale.size:
        return pd.Series(diagonal, labels, name="scale")
    return pd.DataFrame(model.prior_scale * np.sqrt(np.outer(diagonal, diagonal)), labels, labels)


def graph_edges(graph: Any, labels: list[str], is_chordal: bool = True) -> Edges:
    """Return the edges of a user's graph, as positions among `labels`.

    The graph is a NetworkX graph on labels or positions, an adjacency matrix, or the path of such a
    matrix. If `is_chordal`, a graph that is not decomposable is refused.
    """
    if hasattr(graph, "is_directed"):
        import networkx as nx

        from paralleldg.graphs.convert import edges_from_networkx

        named = set(map(clean_label, graph)) <= set(labels)
        if not named and set(graph) <= set(range(len(labels))):
            edges = edges_from_networkx(graph, range(len(labels)))
        else:
            edges = edges_from_networkx(nx.relabel_nodes(graph, clean_label), labels)
    else:
        matrix = _aligned(graph, labels, "graph's adjacency matrix")
        if not np.isin(matrix, (0, 1)).all() or (matrix != matrix.T).any():
            raise InputError("The graph's adjacency matrix must be symmetric, of zeros and ones.")
        edges = edges_of(matrix)
    if is_chordal:
        earlier_neighbours(edges, len(labels))  # refuses a graph that is not decomposable
    return edges
