"""The latent junction tree, for use from Python."""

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
    """A junction tree whose vertices move between nodes, which may be empty or not maximal."""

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
        """Run the paper's Algorithm 1 on the tree `links`, by default a uniform one."""
        rng = np.random.default_rng(seed)
        skeleton = random_links(order, rng) if links is None else list(links)
        cls([[]] * order, skeleton)  # checks that the links form a tree
        return cls(walk_nodes(skeleton, rho, rng), skeleton)

    def neighbour_nodes(self, vertex: Hashable) -> set[int]:
        """Return N_v: the nodes next to those of the vertex, which it can enter."""
        return set(self._moves(vertex, NEIGHBOURS))

    def leaf_nodes(self, vertex: Hashable) -> set[int]:
        """Return L_v: the leaves of the vertex's subtree, which it can leave."""
        return set(self._moves(vertex, LEAVES))

    def add(self, vertex: Hashable, node: int) -> None:
        self._update(vertex, node, NEIGHBOURS, "neighbour_nodes")

    def remove(self, vertex: Hashable, node: int) -> None:
        self._update(vertex, node, LEAVES, "leaf_nodes")

    def _moves(self, vertex: Hashable, kind: int) -> dict[int, int]:
        if vertex not in self._position:
            raise InputError(f"The tree has no vertex {vertex!r}.")
        count = _survey(self._latent, self._position[vertex])[kind]
        return dict(self._latent.moves[kind, :count].tolist())

    def _update(self, vertex: Hashable, node: int, kind: int, method: str) -> None:
        moves = self._moves(vertex, kind)
        if node not in moves:
            raise InputError(
                f"That would break the junction property. Choose a node from "
                f"{method}({vertex!r}), which is {sorted(moves)}."
            )
        _update(self._latent, self._position[vertex], int(node), moves[node], kind == NEIGHBOURS)


@kernel
def _survey(latent: Latent, vertex: int) -> tuple[int, int]:
    return survey(latent, vertex)


@kernel
def _update(latent: Latent, vertex: int, node: int, link: int, adding: bool) -> None:
    if adding:
        add_vertex(latent, vertex, node, link)
    else:
        remove_vertex(latent, vertex, node, link)
