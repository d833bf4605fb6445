"""Random graphs, directed or not, with a given mean degree, under the laws of pcalg's `randDAG`.

The laws are those of pcalg 2.7 (Kalisch and others 2012). A seed gives a different graph from the
one that it gives in R. Each function in `LAWS` takes the number of vertices `n` and the mean degree
`d`. It returns an adjacency matrix, of which only the part above the diagonal is read.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, adjacency_of, edge_array, edges_of
from paralleldg.errors import InputError
from paralleldg.simulation.families import small_world

_MOST_DRAWS = 10_000  # attempts to find a graph under the limit on degrees, or feasible degrees


def graph_of_degree(
    seed: int,
    n: int,
    d: float,
    method: str,
    par1: float | None,
    par2: float | str | None,
    max_parents: int | None,
    DAG: bool = False,
) -> Edges:
    """Draw a graph on `n` vertices with mean degree about `d`, and shuffle its vertices.

    Args:
        seed: The seed of the random generator.
        n: The number of vertices.
        d: The mean degree.
        method: The name of a law in `LAWS`.
        par1: The law's first parameter, or None for its default.
        par2: The law's second parameter, or None for its default.
        max_parents: The most parents, or without arrows the most neighbours, that a vertex may
            have, or None. A graph that exceeds it is drawn again.
        DAG: Whether to direct the edges by a random order of the vertices. Each row of the result
            is then an arrow's tail and head.
    """
    if d > n - 1:
        raise InputError(f"d is {d:g}, but {n} vertices can have only {n - 1} neighbours each.")
    if par2 == "geo" and method != "geometric":
        raise InputError('Only the method "geometric" takes "geo" as par2. Give a number, or null.')
    rng = np.random.default_rng(seed)
    law = LAWS[method]
    given = {name: value for name, value in (("par1", par1), ("par2", par2)) if value is not None}
    for _ in range(_MOST_DRAWS):
        upper = np.triu(law(n, d, rng, **given), 1)
        graph = upper | upper.T
        if DAG:
            ranks = rng.permutation(n)
            graph &= ranks[:, None] < ranks
        if max_parents is None or graph.sum(axis=0).max() <= max_parents:
            shuffled = np.ix_(*[rng.permutation(n)] * 2)
            return np.argwhere(graph[shuffled]) if DAG else edges_of(graph[shuffled])
    raise InputError(
        f"None of {_MOST_DRAWS:,} graphs kept every vertex within max_parents = "
        f"{max_parents}. Raise it, or set it to null."
    )


def _erdos_renyi(n: int, d: float, rng: Generator, **unused: float) -> Array:
    """Draw a graph in which each pair is joined independently, with the same probability."""
    return rng.random((n, n)) < d / (n - 1)


def _regular(n: int, d: float, rng: Generator, **unused: float) -> Array:
    """Draw a graph in which every vertex has exactly `d` neighbours."""
    import networkx as nx

    if d % 1 or n * d % 2:
        raise InputError("A regular graph needs a whole d, and an even product of n and d.")
    return _matrix_of(nx.random_regular_graph(int(d), n, rng), n)


def _small_world(n: int, d: float, rng: Generator, par1: float = 0.5, **unused: float) -> Array:
    """Draw a ring lattice, and move each end of an edge with probability `par1`."""
    if d <= 1:
        raise InputError(
            "A small-world graph needs a d above 1, which is rounded to an even number."
        )
    return small_world(n, round(d / 2), par1, rng)


def _power_law(n: int, d: float, rng: Generator, **unused: float) -> Array:
    """Draw degrees from the power law with mean `d`, and then a connected graph that has them."""
    import networkx as nx
    from scipy.optimize import brentq
    from scipy.special import softmax

    if not 1 < d < n - 1:
        raise InputError("A power law needs a d between 1 and n - 1.")
    degrees = np.arange(1, n)
    power = brentq(lambda power: softmax(-power * np.log(degrees)) @ degrees - d, -1e4, 1e4)
    for _ in range(_MOST_DRAWS):
        drawn = rng.choice(degrees, n, p=softmax(-power * np.log(degrees))).tolist()
        drawn[np.argmax(drawn)] -= sum(drawn) % 2
        if min(drawn) > 0 and sum(drawn) >= 2 * (n - 1) and nx.is_graphical(drawn):
            graph = nx.havel_hakimi_graph(drawn)
            _connect(graph)
            if n > 3:  # ten swaps for each edge
                nx.connected_double_edge_swap(graph, 5 * sum(drawn), seed=int(rng.integers(2**31)))
            return _matrix_of(graph, n)
    raise InputError(f"No graph on {n} vertices was found with such degrees. Lower d.")


def _connect(graph: Any) -> None:
    """Join the components of a NetworkX graph that has enough edges, and keep every degree.

    An edge on a cycle trades its ends with an edge of another component.
    """
    import networkx as nx

    while not nx.is_connected(graph):
        a, b = nx.find_cycle(graph)[0]
        inside = nx.node_connected_component(graph, a)
        c, d = next(edge for edge in graph.edges if edge[0] not in inside)
        graph.remove_edges_from([(a, b), (c, d)])
        graph.add_edges_from([(a, c), (b, d)])


def _bipartite(n: int, d: float, rng: Generator, par1: float = 0.5, **unused: float) -> Array:
    """Draw edges only between two groups, the first of which has the share `par1` of vertices."""
    if not 0 < par1 < 1 or (chance := d / (2 * par1 * (1 - par1) * n)) > 1:
        raise InputError(f"No bipartite graph has par1 = {par1:g} and d = {d:g}. Change either.")
    in_first = np.arange(n) < par1 * n
    return np.asarray((in_first[:, None] != in_first) & (rng.random((n, n)) < chance))


def _preferential(n: int, d: float, rng: Generator, par1: float = 1.0, **unused: float) -> Array:
    """Grow a graph by preferential attachment, joining each new vertex to earlier ones.

    An earlier vertex is chosen with weight 1 + degree ** `par1`. A new vertex gets d / 2 edges,
    rounded, or now and then one more, to make up for the first vertices, which can take only few.
    """
    graph = np.zeros((n, n), bool)
    degrees = np.zeros(n)
    least = round(d / 2)
    chance_of_more = (2 * least * n - least**2 + least) / (2 * (n - least)) - least
    for vertex in range(1, n):
        count = min(least + (rng.random() < chance_of_more), vertex)
        odds = 1 + degrees[:vertex] ** par1
        chosen = rng.choice(vertex, count, replace=False, p=odds / odds.sum())
        graph[chosen, vertex] = True
        degrees[chosen] += 1
        degrees[vertex] = count
    return graph


def _geometric(n: int, d: float, rng: Generator, par1: float = 2, **unused: Any) -> Array:
    """Draw points in a unit cube of `par1` dimensions, and join those that are close together.

    Points near the cube's walls have fewer neighbours, so the mean degree falls short of `d`.
    """
    from scipy.spatial.distance import pdist, squareform

    if par1 % 1 or par1 < 1:
        raise InputError("A geometric graph needs a whole par1, which is its dimension.")
    unit_ball = math.pi ** (par1 / 2) / math.gamma(par1 / 2 + 1)
    radius = (d / (n - 1) / unit_ball) ** (1 / par1)
    return np.asarray(squareform(pdist(rng.random((n, int(par1)))) <= radius))


def _islands(n: int, d: float, rng: Generator, par1: float = 2, par2: float = 0.25) -> Array:
    """Draw `par1` random graphs of equal size, the islands, and then edges between them.

    There are a little under `par2` / 2 edges between islands for each edge within one.
    """
    if par1 % 1 or not 2 <= par1 < n or n % par1:
        raise InputError(
            "Islands need a whole par1 of at least 2, which divides n and is below it."
        )
    size = n // int(par1)
    edges_within = n * d / (2 + par2)
    chance = edges_within / (n * (size - 1) / 2)
    bridges = round(par2 / 2 * edges_within * (1 - 2 * par1 / n) / math.comb(int(par1), 2))
    if chance > 1 or bridges > size**2:
        raise InputError(f"Islands of {size} vertices cannot have d = {d:g}. Lower d or par1.")
    island = np.arange(n) // size
    graph = (island[:, None] == island) & (rng.random((n, n)) < chance)
    for first, second in itertools.combinations(range(0, n, size), 2):
        rows, columns = np.divmod(rng.choice(size**2, bridges, replace=False), size)
        graph[first + rows, second + columns] = True
    return np.asarray(graph)


def _matrix_of(graph: Any, order: int) -> Array:
    """Return the adjacency matrix of a NetworkX graph."""
    return adjacency_of(edge_array(sorted(edge) for edge in graph.edges), order)


LAWS: dict[str, Callable[..., Array]] = {
    "er": _erdos_renyi,
    "regular": _regular,
    "watts": _small_world,
    "power": _power_law,
    "bipartite": _bipartite,
    "barabasi": _preferential,
    "geometric": _geometric,
    "interEr": _islands,
}
