"""Reads a data set's true graph."""

from collections.abc import Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.files import PathLike
from paralleldg.formats.matrices import read_arrows
from paralleldg.study.jobs.requests import Dataset


def read_truth(dataset: Dataset) -> Array | None:
    """Return a data set's true graph as `read_ordered` does, or None if it has none."""
    return read_ordered(dataset.graph_path, dataset.graph_columns) if dataset.graph_path else None


def read_ordered(path: PathLike, vertices: Sequence[int]) -> Array:
    """Read a graph as a Boolean matrix that keeps its directions, as `patterns.py` describes.

    `vertices` has the graph's vertex for each column of the data, unless their orders are the same.
    """
    graph = read_arrows(path)[1]
    return graph[np.ix_(vertices, vertices)] if vertices else graph
