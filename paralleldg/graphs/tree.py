"""A junction tree as arrays, and the edits that the samplers share.

A node is a set of the graph's vertices, which are its members. A link joins two nodes, and its
separator is the set of members that they share. A tree is reduced if its nodes are exactly the
graph's maximal cliques.

Nodes are 0, ..., size.nodes - 1 and links are 0, ..., size.links - 1. Dropping a node or a link
moves the last one into its place.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, Scalars, fields, new_scalars, wide
from paralleldg.graphs.chordal import clique_sequence
from paralleldg.graphs.lists import (
    Lists,
    append,
    copy_row,
    fresh_stamp,
    item,
    length,
    mark_row,
    new_lists,
    remove,
    replace,
    row_of,
)
from paralleldg.jit import inline, routine

# `overlap` is the size of the link's separator. `flag` is scratch, zero between uses.
LINK = fields(first="u2", second="u2", overlap="u2", flag="u2")
TREE_SIZE = fields(nodes="i8", links="i8")
# The fields that `root_tree` writes for a node: the link to its parent, and the parent's position.
ROOTED_FIELDS = {"node": "i4", "link": "i4", "parent": "i4"}


class Tree(NamedTuple):
    """A junction tree in arrays of fixed capacity, which compiled code edits in place."""

    members: Lists  # the vertices of each node
    incident: Lists  # the links at each node
    links: Array  # one LINK per link; the array's length is the tree's capacity
    size: Scalars  # a TREE_SIZE: the numbers of nodes and links in use


def build_tree(
    nodes: Sequence[Collection[int]], links: Sequence[tuple[int, int]], capacity: int
) -> Tree:
    """Return the tree with these nodes and links, with room for `capacity` nodes and vertices."""
    tree = Tree(
        new_lists(capacity, capacity),
        new_lists(capacity, capacity),
        np.zeros(capacity, LINK),
        new_scalars(TREE_SIZE),
    )
    for node, vertices in enumerate(nodes):
        tree.members.items[: len(vertices), node] = list(vertices)
        tree.members.sizes[node] = len(vertices)
    for link, (first, second) in enumerate(links):
        tree.links[link] = first, second, len(set(nodes[first]) & set(nodes[second])), 0
        append(tree.incident, first, link)
        append(tree.incident, second, link)
    tree.size["nodes"], tree.size["links"] = len(nodes), len(links)
    return tree


def tree_of_graph(edges: Edges, order: int) -> Tree:
    """Return a junction tree of the maximal cliques of a decomposable graph."""
    cliques, parents = clique_sequence(edges, order)
    return build_tree(cliques, list(enumerate(parents, start=1)), order)


def nodes_of(tree: Tree) -> list[list[int]]:
    """Return the sorted vertices of each node."""
    return [row_of(tree.members, node) for node in range(tree.size["nodes"])]


def links_of(tree: Tree) -> list[tuple[int, int]]:
    """Return the two nodes of each link."""
    return [(first, second) for first, second, _, _ in tree.links[: tree.size["links"]].tolist()]


@inline
def across(links: Array, link: int, node: int) -> int:
    """Return the end of `link` that is not `node`."""
    return wide(np.uint16(links[link].first ^ links[link].second ^ np.uint16(node)))


@inline
def overlap(links: Array, link: int) -> int:
    """Return the number of vertices in a link's separator."""
    return wide(links[link].overlap)


@inline
def root_tree(tree: Tree, places: Array) -> None:
    """Root the tree at node 0, and list its nodes in `places` in breadth-first order.

    `places` has a record for each node, with at least the `ROOTED_FIELDS`.
    """
    places[0].node, places[0].link, places[0].parent = 0, -1, 0
    tail = 1
    for head in range(len(places)):
        node = wide(places[head].node)
        for slot in range(length(tree.incident, node)):
            link = item(tree.incident, node, slot)
            if link != places[head].link:
                places[tail].node = across(tree.links, link, node)
                places[tail].link, places[tail].parent = link, head
                tail += 1


@inline
def add_node(tree: Tree) -> int:
    """Add an empty node with no links, and return its index."""
    node: int = tree.size.nodes
    tree.size.nodes += 1
    tree.members.sizes[node] = 0
    tree.incident.sizes[node] = 0
    return node


@inline
def add_link(tree: Tree, first: int, second: int, shared: int) -> int:
    """Link two nodes that have `shared` vertices in common, and return the link's index."""
    link: int = tree.size.links
    tree.size.links += 1
    tree.links[link].overlap = shared
    tree.links[link].flag = 0
    attach(tree.incident, tree.links, link, first, second)
    return link


@inline
def attach(incident: Lists, links: Array, link: int, first: int, second: int) -> None:
    """Set the two ends of a link, and add the link to their lists. Its overlap is not updated."""
    links[link].first = first
    links[link].second = second
    append(incident, first, link)
    append(incident, second, link)


@inline
def detach(incident: Lists, links: Array, link: int) -> None:
    """Remove a link from the lists of its two ends. The link keeps its index and its record."""
    remove(incident, wide(links[link].first), link)
    remove(incident, wide(links[link].second), link)


@inline
def _rename_end(links: Array, link: int, old: int, new: int) -> None:
    """Replace the end `old` by `new` in a link's record, leaving the nodes' lists alone."""
    links[link].first = across(links, link, old)
    links[link].second = new


@inline
def move_end(incident: Lists, links: Array, link: int, old: int, new: int) -> None:
    """Move one end of a link from node `old` to node `new`. Its overlap is not updated."""
    remove(incident, old, link)
    append(incident, new, link)
    _rename_end(links, link, old, new)


@inline
def contract(tree: Tree, link: int, node: int) -> None:
    """Drop `link` and its end `node`, passing the node's other links to the link's other end."""
    incident, links = tree.incident, tree.links
    keeper = across(links, link, node)
    detach(incident, links, link)
    for slot in range(length(incident, node)):
        moved = item(incident, node, slot)
        append(incident, keeper, moved)
        _rename_end(links, moved, node, keeper)
    _drop_link(tree, link)
    _drop_node(tree, node)


@inline
def _drop_link(tree: Tree, link: int) -> None:
    """Delete a detached link, and move the last link into its place."""
    tree.size.links -= 1
    last = tree.size.links
    if link != last:
        tree.links[link] = tree.links[last]
        replace(tree.incident, wide(tree.links[link].first), last, link)
        replace(tree.incident, wide(tree.links[link].second), last, link)


@inline
def _drop_node(tree: Tree, node: int) -> None:
    """Delete a node at which no link ends, and move the last node into its place."""
    tree.size.nodes -= 1
    last = tree.size.nodes
    if node != last:
        copy_row(tree.members, last, tree.members, node)
        copy_row(tree.incident, last, tree.incident, node)
        for slot in range(length(tree.incident, node)):
            _rename_end(tree.links, item(tree.incident, node, slot), last, node)


@inline
def smaller_end(members: Lists, links: Array, link: int) -> int:
    """Return the end of a link that has fewer members, or its second end in a tie."""
    first, second = wide(links[link].first), wide(links[link].second)
    return int(first if length(members, first) < length(members, second) else second)


@routine
def reduce_tree(tree: Tree) -> None:
    """Contract every node that lies inside a neighbour, leaving the maximal cliques.

    One pass is enough: a contraction only enlarges the ends of the other links.
    """
    for link in range(tree.size.links - 1, -1, -1):
        node = smaller_end(tree.members, tree.links, link)
        if length(tree.members, node) == overlap(tree.links, link):
            contract(tree, link, node)


@inline
def arrange(
    listed: Array, members: Lists, marks: Array, node: int, anchor: int, vertex: int, size: int
) -> int:
    """Write the members of `node` to `listed`, with those that it shares with `anchor` first.

    `size` is the number of members other than `vertex`. They are written first, and `vertex`
    follows them whether or not it is a member. Return how many of them the node `anchor` shares.
    """
    stamp = fresh_stamp(marks)
    mark_row(members, anchor, marks, stamp)
    front = 0
    back = size - 1
    for slot in range(length(members, node)):
        member = item(members, node, slot)
        if member != vertex:
            is_shared = marks[member] == stamp
            listed[front if is_shared else back] = member
            front += is_shared
            back -= not is_shared
    listed[size] = vertex
    return front
