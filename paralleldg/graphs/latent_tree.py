"""The public latent junction tree, whose moves can be made one at a time from Python.

"The paper" is Elmasri, arXiv:2209.02008. The compiled moves are in `graphs/latent.py`.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Self

import numpy as np

from paralleldg.errors import InputError
from paralleldg.graphs.junction import JunctionTree, Seed
from paralleldg.graphs.latent import (
    LEAVES,
    NEIGHBOURS,
    Latent,
    add_vertex,
    remove_vertex,
    survey,
    wrap_tree,
)
from paralleldg.graphs.walks import random_links, walk_nodes
from paralleldg.jit import kernel


class LatentTree(JunctionTree):
    """A junction tree whose vertices can enter and leave nodes.

    Nodes may be empty, or lie inside others. The nodes that hold a vertex form its subtree. The
    vertex can enter a node next to that subtree, or leave one of its leaves. Either move keeps
    the tree a junction tree, and so keeps its graph decomposable (Elmasri, arXiv:2209.02008).

    Args:
        nodes: The vertices of each node. A vertex is any hashable label.
        links: The pairs of nodes that are linked, as positions in `nodes`.

    Raises:
        InputError: If the links do not form a tree, or the nodes of a vertex are not connected.

    Examples:
        >>> from paralleldg import LatentTree
        >>> tree = LatentTree([["a", "b"], ["b", "c"], []], [(0, 1), (1, 2)])
        >>> sorted(tree.neighbour_nodes("a"))
        [1]
        >>> tree.add("a", 1)
        >>> [sorted(node) for node in tree.nodes]
        [['a', 'b'], ['a', 'b', 'c'], []]
        >>> sorted(tree.leaf_nodes("a"))
        [0, 1]
    """

    def __init__(
        self, nodes: Sequence[Collection[Hashable]], links: Iterable[tuple[int, int]]
    ) -> None:
        super().__init__(nodes, links)
        self._latent = wrap_tree(self._tree, len(self.vertices))

    @classmethod
    def random_walks(
        cls,
        order: int,
        rho: float,
        *,
        links: Iterable[tuple[int, int]] | None = None,
        seed: Seed = None,
    ) -> Self:
        """Draw a latent tree by giving each vertex a random subtree (the paper's Algorithm 1).

        Each vertex starts at a uniform node, and spreads outwards from it along the links.

        Args:
            order: The number of vertices, which is also the number of nodes.
            rho: The probability, from 0 to 1, that a vertex enters each node next to one that it
                has reached. At 0 each vertex has one node, and at 1 the graph is complete.
            links: The links of a tree on the nodes 0, ..., order - 1. By default the tree is
                drawn uniformly.
            seed: An integer seed or a NumPy generator. With None, the draw is not repeatable.

        Returns:
            A latent tree whose vertices are 0, ..., order - 1.

        Raises:
            InputError: If `rho` is out of range, or `links` is not a tree on `order` nodes.
        """
        rng = np.random.default_rng(seed)
        skeleton = random_links(order, rng) if links is None else list(links)
        cls([[]] * order, skeleton)  # checks that the links form a tree
        return cls(walk_nodes(skeleton, rho, rng), skeleton)

    def neighbour_nodes(self, vertex: Hashable) -> set[int]:
        """Find the nodes that a vertex can enter: those next to its subtree (the paper's N_v).

        Args:
            vertex: The label of one of the tree's vertices.

        Returns:
            The positions of those nodes in `nodes`.

        Raises:
            InputError: If the tree has no such vertex.
        """
        return set(self._moves(vertex, NEIGHBOURS))

    def leaf_nodes(self, vertex: Hashable) -> set[int]:
        """Find the nodes that a vertex can leave: the leaves of its subtree (the paper's L_v).

        Args:
            vertex: The label of one of the tree's vertices.

        Returns:
            The positions of those nodes in `nodes`. The set is empty if the vertex has only one
            node.

        Raises:
            InputError: If the tree has no such vertex.
        """
        return set(self._moves(vertex, LEAVES))

    def add(self, vertex: Hashable, node: int) -> None:
        """Add a vertex to a node, in place.

        Args:
            vertex: The label of one of the tree's vertices.
            node: The position of a node, from `neighbour_nodes(vertex)`.

        Raises:
            InputError: If the tree has no such vertex, or the vertex cannot enter that node.
        """
        self._update(vertex, node, NEIGHBOURS, "neighbour_nodes")

    def remove(self, vertex: Hashable, node: int) -> None:
        """Remove a vertex from a node, in place.

        Args:
            vertex: The label of one of the tree's vertices.
            node: The position of a node, from `leaf_nodes(vertex)`.

        Raises:
            InputError: If the tree has no such vertex, or the vertex cannot leave that node.
        """
        self._update(vertex, node, LEAVES, "leaf_nodes")

    def _moves(self, vertex: Hashable, kind: int) -> dict[int, int]:
        """Map each node that a vertex can enter, or leave, to its link into the vertex's subtree.

        `kind` is NEIGHBOURS for entering, and LEAVES for leaving.
        """
        if vertex not in self._position:
            raise InputError(f"The tree has no vertex {vertex!r}.")
        count = _survey(self._latent, self._position[vertex])[kind]
        return dict(self._latent.moves[kind, :count].tolist())

    def _update(self, vertex: Hashable, node: int, kind: int, method: str) -> None:
        """Make one move of this kind, or raise `InputError` if the move is not allowed.

        `method` names the public method that lists the allowed nodes, for the message.
        """
        moves = self._moves(vertex, kind)
        if node not in moves:
            raise InputError(
                f"That would break the junction property. Choose a node from "
                f"{method}({vertex!r}), which is {sorted(moves)}."
            )
        _update(self._latent, self._position[vertex], int(node), moves[node], kind == NEIGHBOURS)


@kernel
def _survey(latent: Latent, vertex: int) -> tuple[int, int]:
    """List a vertex's moves in `latent.moves`, and return the sizes of N_v and L_v."""
    return survey(latent, vertex)


@kernel
def _update(latent: Latent, vertex: int, node: int, link: int, adding: bool) -> None:
    """Add a vertex to a node or remove it, without checking that the move is allowed."""
    if adding:
        add_vertex(latent, vertex, node, link)
    else:
        remove_vertex(latent, vertex, node, link)
