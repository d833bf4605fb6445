"""Reads a data set's true graph."""

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError
from paralleldg.formats.matrices import read_arrows
from paralleldg.study.jobs.requests import Dataset


def read_truth(dataset: Dataset) -> Array | None:
    """Return a data set's true graph as a Boolean matrix, or None if it has none.

    The matrix keeps the graph's directions, as `patterns.py` describes. Its vertices are in the
    order of the data's columns.
    """
    if dataset.graph_path is None:
        return None
    labels, graph = read_arrows(dataset.graph_path)
    if len(labels) != dataset.order:
        raise InputError(
            f"The graph {dataset.graph_path} has {len(labels)} vertices, but the data have "
            f"{dataset.order} columns. Give files that match."
        )
    columns = list(dataset.graph_columns)
    return graph[np.ix_(columns, columns)] if columns else graph
