"""The seeded data sets of the benchmark."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from paralleldg.arrays import Edges
from paralleldg.formats.matrices import write_matrix
from paralleldg.simulation import discrete, gaussian, graphs
from paralleldg.simulation.families import graph_family
from paralleldg.simulation.margins import with_margins
from paralleldg.study.evaluation.scoring.estimated import pair_flags
from paralleldg.study.evaluation.scoring.metrics import ranking_accuracy

Rows = Iterator[dict[str, Any]]  # of the table that a part of the benchmark gives
Cases = Iterable[tuple[Any, ...]]  # what a part runs on; the tests give it small ones
FIELD = "random", "cluster", "scale-free"  # the usual cases for samplers on any graph


class Problem(NamedTuple):
    name: str
    path: Path
    edges: Edges
    order: int

    def accuracy(self, matrix: np.ndarray) -> dict[str, float | None]:
        scores = matrix[np.triu_indices(self.order, 1)]
        return ranking_accuracy(pair_flags(self.edges, self.order), scores)


def _graph(family: str, order: int, seed: int) -> Edges:
    if family == "ar":
        return graphs.random_band(seed, order, 5)
    if family == "cta":
        return graphs.christmas_tree(seed, order, 0.5, 0.5)
    if family in FIELD:
        size = {"random": 5 * order // 2, "cluster": 5 * order // 4}.get(family)
        return graph_family(seed, order, family, 0.2, size, 2 if family == "cluster" else None)
    if family == "cubic":
        return np.array(nx.random_regular_graph(3, order, seed).edges)
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, order // 5))
    return np.array(lattice.edges)


def make_problem(
    folder: Path,
    family: str,
    order: int,
    kind: str = "gaussian",
    rows: int | None = None,
    seed: int = 1,
) -> Problem:
    """Simulate as the paper does, with shuffled columns; n is 100, or 400 from p = 1,000.

    The families "lattice", a grid five vertices wide, and "cubic" are far from decomposable.
    The kinds "binary" and "ratings" are normal variables cut into levels.
    """
    rng, rows = np.random.default_rng(seed), rows or (400 if order >= 1000 else 100)
    edges = np.sort(rng.permutation(order)[_graph(family, order, seed)])
    path = folder / f"{family}{order}-{rows}-{kind}-{seed}.csv"
    if not path.exists():
        if kind != "discrete":
            covariance = gaussian.g_wishart(edges, order, rng, 3 if family in FIELD else 5, 1e-8)
            values = gaussian.draw_gaussian(covariance, rows, rng)
            if kind != "gaussian":
                values = with_margins(values / np.sqrt(covariance.diagonal()), [kind], 5, 0.3, rng)
        else:
            codes = discrete.draw_discrete(
                discrete.hyper_dirichlet(edges, order, rng, 2, 8), rows, rng
            )
            values = np.vstack([np.full(order, 2), codes])
        write_matrix(path, [f"X{vertex}" for vertex in range(order)], values)
        np.save(path.with_suffix(".npy"), edges)
    return Problem(f"{family}{order}", path, edges, order)
