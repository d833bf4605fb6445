"""The latent junction tree as arrays, for compiled code.

A latent tree is a junction tree with a fixed number of nodes, which may be empty or lie inside
others. Each vertex occupies a subtree, and moves by entering or leaving one node. The nodes open
to a vertex v form its two partition sets. N_v has the nodes next to its subtree, which it can
enter. L_v has the leaves of its subtree, which it can leave.

See Elmasri, arXiv:2209.02008, sections 3 and 4.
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
    """A latent tree, with the nodes of each vertex and scratch space for one vertex's moves."""

    tree: Tree
    homes: Lists  # the nodes of each vertex
    moves: Array  # N_v in row NEIGHBOURS and L_v in row LEAVES, from the last `survey`
    marks: Array  # scratch, over nodes or vertices


def wrap_tree(tree: Tree, order: int) -> Latent:
    """Return a `Latent` that shares the arrays of `tree`, and lists the nodes of each vertex."""
    capacity = len(tree.links)
    latent = Latent(
        tree, new_lists(order, capacity), np.zeros((2, capacity + 1), _MOVE), new_marks(capacity)
    )
    for node, vertices in enumerate(nodes_of(tree)):
        for vertex in vertices:
            append(latent.homes, vertex, node)
    return latent


def latent_of_graph(edges: Edges, order: int, rng: Generator) -> Latent:
    """Build a latent tree of `order` nodes for a decomposable graph.

    The nodes are the graph's maximal cliques, then empty nodes, each linked to a random earlier
    node. If the graph has no edges, its one-vertex cliques are linked as a uniform random tree.
    """
    cliques, parents = clique_sequence(edges, order)
    links = list(enumerate(parents, start=1)) if len(edges) else random_links(order, rng)
    links += [(node, int(rng.integers(node))) for node in range(len(cliques), order)]
    return wrap_tree(build_tree(cliques + [[]] * (order - len(cliques)), links, order), order)


@inline
def survey(latent: Latent, vertex: int) -> tuple[int, int]:
    """List a vertex's partition sets N_v and L_v in `latent.moves`, and return their sizes.

    L_v is empty if the vertex occupies only one node.
    """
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
    """Return the node and the link of one move that `survey` listed.

    `kind` is NEIGHBOURS or LEAVES.
    """
    return wide(moves[kind, index].node), wide(moves[kind, index].link)


@inline
def add_vertex(latent: Latent, vertex: int, node: int, link: int) -> None:
    """Add a vertex to a node of N_v. `link` joins that node to the vertex's subtree."""
    append(latent.tree.members, node, vertex)
    append(latent.homes, vertex, node)
    latent.tree.links[link].overlap += 1


@inline
def remove_vertex(latent: Latent, vertex: int, node: int, link: int) -> None:
    """Remove a vertex from a node of L_v. `link` joins that node to the rest of the subtree."""
    remove(latent.tree.members, node, vertex)
    remove(latent.homes, vertex, node)
    latent.tree.links[link].overlap -= 1


@routine
def refresh(latent: Latent, work: Pieces, rng: Generator, reducing: bool) -> None:
    """Redraw the links of a latent tree, without changing its graph.

    Without `reducing`, the new links are uniform among the junction trees on the same nodes.
    With it, only the maximal cliques are kept and relinked. Empty nodes then restore the number
    of nodes, each linked to a random earlier node.
    """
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
