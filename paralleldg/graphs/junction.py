"""Decomposable graphs and junction trees, for use from Python."""

import itertools
import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Self

import networkx as nx
import numpy as np

from paralleldg.errors import InputError
from paralleldg.graphs import separators
from paralleldg.graphs.chordal import clique_sequence, is_chordal
from paralleldg.graphs.convert import edges_from_networkx
from paralleldg.graphs.tree import Tree, build_tree, links_of, nodes_of, reduce_tree
from paralleldg.jit import kernel

Seed = int | np.random.Generator | None


def is_decomposable(graph: nx.Graph) -> bool:
    """Tell whether an undirected graph is decomposable (chordal)."""
    return is_chordal(edges_from_networkx(graph, list(graph)), len(graph))


class JunctionTree:
    """A tree of sets of vertices in which the nodes of each vertex are connected.

    Nodes are known by their position in `nodes`; `links` are pairs of positions.
    """

    def __init__(
        self, nodes: Sequence[Collection[Hashable]], links: Iterable[tuple[int, int]]
    ) -> None:
        self.vertices = list(dict.fromkeys(itertools.chain.from_iterable(nodes)))
        self._position = {vertex: index for index, vertex in enumerate(self.vertices)}
        members = [{self._position[vertex] for vertex in node} for node in nodes]
        links = list(links)
        _require_junction_tree(members, links, self.vertices)
        self._tree = build_tree(members, links, max(len(members), len(self.vertices)))

    @classmethod
    def from_graph(cls, graph: nx.Graph) -> Self:
        """Return a junction tree of the maximal cliques of a decomposable graph."""
        labels = list(graph)
        cliques, parents = clique_sequence(edges_from_networkx(graph, labels), len(labels))
        nodes = [[labels[vertex] for vertex in clique] for clique in cliques]
        return cls(nodes, enumerate(parents, start=1))

    @classmethod
    def from_networkx(cls, tree: nx.Graph) -> Self:
        """Invert `to_networkx`. A node without the attribute "members" is its own set."""
        position = {node: index for index, node in enumerate(tree)}
        nodes = [tree.nodes[node].get("members", node) for node in tree]
        return cls(nodes, [(position[first], position[second]) for first, second in tree.edges])

    @property
    def nodes(self) -> list[frozenset[Hashable]]:
        return [frozenset(self.vertices[v] for v in node) for node in nodes_of(self._tree)]

    @property
    def links(self) -> list[tuple[int, int]]:
        return links_of(self._tree)

    @property
    def separators(self) -> list[frozenset[Hashable]]:
        """The separator of each link."""
        nodes = self.nodes
        return [nodes[first] & nodes[second] for first, second in self.links]

    def to_networkx(self) -> nx.Graph:
        """Return the tree on 0, 1, ..., with the attributes "members" and "separator"."""
        tree = nx.Graph()
        tree.add_nodes_from((index, {"members": node}) for index, node in enumerate(self.nodes))
        for link, separator in zip(self.links, self.separators, strict=True):
            tree.add_edge(*link, separator=separator)
        return tree

    def to_graph(self) -> nx.Graph:
        """Return the decomposable graph that the tree stands for."""
        graph = nx.empty_graph(self.vertices)
        for node in self.nodes:
            graph.add_edges_from(itertools.combinations(node, 2))
        return graph

    def count(self) -> int:
        """Return the number of junction trees on these nodes."""
        nodes = self.nodes
        labelled = list(zip(self.links, self.separators, strict=True))
        total = 1
        for separator in {label for _, label in labelled}:
            forest = nx.empty_graph([i for i, node in enumerate(nodes) if separator <= node])
            forest.add_edges_from(link for link, label in labelled if separator < label)
            pieces = [len(piece) for piece in nx.connected_components(forest)]
            total *= sum(pieces) ** (len(pieces) - 2) * math.prod(pieces)
        return total

    def relink(self, seed: Seed = None) -> None:
        """Redraw the links, uniformly among all junction trees on these nodes."""
        work = separators.new_pieces(len(self._tree.links))
        _relink(self._tree, work, np.random.default_rng(seed))

    def reduce(self) -> "JunctionTree":
        """Return the tree of the maximal cliques alone."""
        reduced = JunctionTree(self.nodes, self.links)
        _reduce(reduced._tree)
        return reduced

    def __repr__(self) -> str:
        return f"{type(self).__name__}({[set(node) for node in self.nodes]}, {self.links})"


def _require_junction_tree(
    members: list[set[int]], links: list[tuple[int, int]], vertices: list[Hashable]
) -> None:
    skeleton = nx.empty_graph(len(members))
    skeleton.add_edges_from(links)
    if not (len(skeleton) == len(members) == len(links) + 1 and nx.is_tree(skeleton)):
        raise InputError(f"The links do not form a tree on the {len(members)} nodes.")
    pieces = np.zeros(len(vertices), int)
    for node in members:
        pieces[list(node)] += 1
    for first, second in links:
        pieces[list(members[first] & members[second])] -= 1
    if (pieces > 1).any():
        vertex = vertices[int(pieces.argmax())]
        raise InputError(f"Not a junction tree: the nodes of {vertex!r} are not connected.")


@kernel
def _relink(tree: Tree, work: separators.Pieces, rng: np.random.Generator) -> None:
    separators.relink(tree, work, rng, len(tree.links))


@kernel
def _reduce(tree: Tree) -> None:
    reduce_tree(tree)
