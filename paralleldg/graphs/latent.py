"""The latent junction tree as arrays: each vertex occupies a subtree of a fixed set of nodes.

Elmasri, arXiv:2209.02008, sections 3 and 4. Nodes may be empty or lie inside others.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from paralleldg.arrays import Array, Edges, fields, wide
from paralleldg.graphs.chordal import clique_sequence
from paralleldg.graphs.draws import below
from paralleldg.graphs.lists import (
    Lists,
    append,
    fresh_stamp,
    item,
    length,
    mark_row,
    new_lists,
    new_marks,
    remove,
)
from paralleldg.graphs.separators import Pieces, relink
from paralleldg.graphs.tree import (
    Tree,
    across,
    add_link,
    add_node,
    build_tree,
    nodes_of,
    reduce_tree,
)
from paralleldg.graphs.walks import random_links
from paralleldg.jit import inline, routine

# A node that a vertex can enter or leave, and its one link into the vertex's subtree.
_MOVE = fields(node="u2", link="u2")
NEIGHBOURS, LEAVES = 0, 1


class Latent(NamedTuple):
    tree: Tree
    homes: Lists  # the nodes of each vertex
    moves: Array  # rows NEIGHBOURS and LEAVES, as `survey` left them
    marks: Array  # over nodes or vertices


def wrap_tree(tree: Tree, order: int) -> Latent:
    capacity = len(tree.links)
    latent = Latent(
        tree, new_lists(order, capacity), np.zeros((2, capacity + 1), _MOVE), new_marks(capacity)
    )
    for node, vertices in enumerate(nodes_of(tree)):
        for vertex in vertices:
            append(latent.homes, vertex, node)
    return latent


def latent_of_graph(edges: Edges, order: int, rng: Generator) -> Latent:
    """Return a tree of `order` nodes: the graph's cliques, and empty nodes hung at random."""
    cliques, parents = clique_sequence(edges, order)
    links = list(enumerate(parents, start=1)) if len(edges) else random_links(order, rng)
    links += [(node, int(rng.integers(node))) for node in range(len(cliques), order)]
    return wrap_tree(build_tree(cliques + [[]] * (order - len(cliques)), links, order), order)


@inline
def survey(latent: Latent, vertex: int) -> tuple[int, int]:
    """List the partition sets N_v and L_v in `latent.moves`; return their sizes."""
    tree, moves = latent.tree, latent.moves
    stamp = fresh_stamp(latent.marks)
    mark_row(latent.homes, vertex, latent.marks, stamp)
    neighbours = leaves = 0
    for home in range(length(latent.homes, vertex)):
        node = item(latent.homes, vertex, home)
        inner_links = inner_link = 0
        for slot in range(length(tree.incident, node)):
            link = item(tree.incident, node, slot)
            other = across(tree.links, link, node)
            inside = latent.marks[other] == stamp
            # Written either way and kept by the count: a branch here is mispredicted.
            moves[NEIGHBOURS, neighbours].node = other
            moves[NEIGHBOURS, neighbours].link = link
            neighbours += not inside
            inner_links += inside
            inner_link = link if inside else inner_link
        moves[LEAVES, leaves].node = node
        moves[LEAVES, leaves].link = inner_link
        leaves += inner_links == 1
    return neighbours, leaves


@inline
def surveyed(moves: Array, kind: int, index: int) -> tuple[int, int]:
    """Return the node and the link of one move that `survey` listed."""
    return wide(moves[kind, index].node), wide(moves[kind, index].link)


@inline
def add_vertex(latent: Latent, vertex: int, node: int, link: int) -> None:
    append(latent.tree.members, node, vertex)
    append(latent.homes, vertex, node)
    latent.tree.links[link].overlap += 1


@inline
def remove_vertex(latent: Latent, vertex: int, node: int, link: int) -> None:
    remove(latent.tree.members, node, vertex)
    remove(latent.homes, vertex, node)
    latent.tree.links[link].overlap -= 1


@routine
def refresh(latent: Latent, work: Pieces, rng: Generator, reducing: bool) -> None:
    """Relink. If `reducing`, relink the maximal cliques alone, then hang empty nodes back."""
    tree, homes = latent.tree, latent.homes
    nodes = tree.size.nodes
    if reducing:
        reduce_tree(tree)
        for vertex in range(len(homes.sizes)):
            homes.sizes[vertex] = 0
        for node in range(tree.size.nodes):
            for slot in range(length(tree.members, node)):
                append(homes, item(tree.members, node, slot), node)
    relink(tree, work, rng, len(homes.sizes))
    while tree.size.nodes < nodes:
        node = add_node(tree)
        add_link(tree, node, below(rng, node), 0)
