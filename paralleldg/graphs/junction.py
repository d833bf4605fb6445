"""The public test of decomposability and the public junction tree, on NetworkX graphs."""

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
    """Tell whether an undirected graph is decomposable (chordal).

    A graph is decomposable iff every cycle of four or more vertices has a chord.

    Args:
        graph: An undirected NetworkX graph, with any vertex labels.

    Returns:
        True if the graph is decomposable.

    Raises:
        InputError: If the graph is directed, is a multigraph or has a loop.

    Examples:
        >>> import networkx as nx
        >>> from paralleldg import is_decomposable
        >>> square = nx.cycle_graph(4)
        >>> is_decomposable(square)
        False
        >>> square.add_edge(0, 2)
        >>> is_decomposable(square)
        True
    """
    return is_chordal(edges_from_networkx(graph, list(graph)), len(graph))


class JunctionTree:
    """A tree of sets of vertices, in which the sets that hold any one vertex are connected.

    The sets are the tree's nodes and its edges are links. The words vertex and edge are kept for
    the decomposable graph that the tree represents, where two vertices are adjacent iff they
    share a node. A node is known by its position in `nodes`.

    Args:
        nodes: The vertices of each node. A vertex is any hashable label. A node may be empty, or
            lie inside another.
        links: The pairs of nodes that are linked, as positions in `nodes`.

    Attributes:
        vertices: The labels of all the vertices, in order of first appearance in `nodes`.

    Raises:
        InputError: If the links do not form a tree, or the nodes of a vertex are not connected.

    Examples:
        >>> import networkx as nx
        >>> from paralleldg import JunctionTree
        >>> tree = JunctionTree.from_graph(nx.star_graph(3))
        >>> sorted(sorted(node) for node in tree.nodes)
        [[0, 1], [0, 2], [0, 3]]
        >>> [sorted(separator) for separator in tree.separators]
        [[0], [0]]
        >>> tree.count()
        3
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
        """Build a junction tree of the maximal cliques of a decomposable graph.

        Args:
            graph: An undirected NetworkX graph with at least one vertex.

        Returns:
            One of the graph's junction trees. Links with empty separators join the graph's
            connected components.

        Raises:
            InputError: If the graph is not decomposable, is directed, is a multigraph, has a loop
                or has no vertex.
        """
        labels = list(graph)
        cliques, parents = clique_sequence(edges_from_networkx(graph, labels), len(labels))
        nodes = [[labels[vertex] for vertex in clique] for clique in cliques]
        return cls(nodes, enumerate(parents, start=1))

    @classmethod
    def from_networkx(cls, tree: nx.Graph) -> Self:
        """Build a junction tree from a NetworkX tree, such as `to_networkx` returns.

        Args:
            tree: A tree whose nodes have their vertices in the attribute "members". A node
                without that attribute must itself be a collection of vertices, such as a frozenset.

        Returns:
            The junction tree, with its nodes in the order of `tree`.

        Raises:
            InputError: If `tree` is not a junction tree.
        """
        position = {node: index for index, node in enumerate(tree)}
        nodes = [tree.nodes[node].get("members", node) for node in tree]
        return cls(nodes, [(position[first], position[second]) for first, second in tree.edges])

    @property
    def nodes(self) -> list[frozenset[Hashable]]:
        """The vertices of each node.

        Returns:
            One set of labels per node. A node is known by its position in this list.
        """
        return [frozenset(self.vertices[v] for v in node) for node in nodes_of(self._tree)]

    @property
    def links(self) -> list[tuple[int, int]]:
        """The links of the tree.

        Returns:
            One pair of positions in `nodes` per link.
        """
        return links_of(self._tree)

    @property
    def separators(self) -> list[frozenset[Hashable]]:
        """The separator of each link: the vertices that its two nodes share.

        Returns:
            One set of labels per link, in the order of `links`. Sets may repeat or be empty.
        """
        nodes = self.nodes
        return [nodes[first] & nodes[second] for first, second in self.links]

    def to_networkx(self) -> nx.Graph:
        """Convert the tree itself to NetworkX.

        Returns:
            A tree on the positions 0, 1, ... of the nodes. Each node has its vertices in the
            attribute "members", and each link has the attribute "separator".
        """
        tree = nx.Graph()
        tree.add_nodes_from((index, {"members": node}) for index, node in enumerate(self.nodes))
        for link, separator in zip(self.links, self.separators, strict=True):
            tree.add_edge(*link, separator=separator)
        return tree

    def to_graph(self) -> nx.Graph:
        """Build the decomposable graph that the tree represents.

        Returns:
            A graph on `vertices`, with an edge between every two that share a node.
        """
        graph = nx.empty_graph(self.vertices)
        for node in self.nodes:
            graph.add_edges_from(itertools.combinations(node, 2))
        return graph

    def count(self) -> int:
        """Count the junction trees on these nodes, by the formula of Thomas and Green (2009).

        Returns:
            The exact number of ways to link the nodes into a junction tree, this one included.
        """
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
        """Redraw the links in place, uniformly among all junction trees on these nodes.

        The nodes, and so the graph, stay the same.

        Args:
            seed: An integer seed or a NumPy generator. With None, the draw is not repeatable.
        """
        work = separators.new_pieces(len(self._tree.links))
        _relink(self._tree, work, np.random.default_rng(seed))

    def reduce(self) -> "JunctionTree":
        """Drop every node that lies inside another, leaving the graph's maximal cliques.

        Returns:
            A new junction tree of the same graph, whose nodes may have other positions. This
            tree is not changed.
        """
        reduced = JunctionTree(self.nodes, self.links)
        _reduce(reduced._tree)
        return reduced

    def __repr__(self) -> str:
        return f"{type(self).__name__}({[set(node) for node in self.nodes]}, {self.links})"


def _require_junction_tree(
    members: list[set[int]], links: list[tuple[int, int]], vertices: list[Hashable]
) -> None:
    """Raise `InputError` unless the links form a tree that connects the nodes of each vertex.

    The nodes of a vertex form a forest, whose number of pieces is its nodes less its links.
    `members` holds positions in `vertices`, whose labels serve for the message.
    """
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
    """Redraw all the links of `tree`: the compiled part of `JunctionTree.relink`."""
    separators.relink(tree, work, rng, len(tree.links))


@kernel
def _reduce(tree: Tree) -> None:
    """Reduce `tree` to its maximal cliques: the compiled part of `JunctionTree.reduce`."""
    reduce_tree(tree)
