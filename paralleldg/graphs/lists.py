"""Unordered lists of small integers, and marks that clear in constant time, for compiled code.

Marks hold a temporary set of integers. A value is in the set iff its cell holds the current
stamp, which is a counter. Taking a fresh stamp therefore empties the set.
"""

from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array, Edges, wide
from paralleldg.jit import inline


class Lists(NamedTuple):
    """One unordered list of 16-bit integers per row. Row r holds items[0 : sizes[r], r].

    A slot is a position within a list. Slots are the first axis, so short lists share a few
    memory pages whatever the capacity. No list ever needs to grow, and the part in use stays in
    cache at thousands of rows.
    """

    items: Array  # (slots, rows), perhaps with unused rows as padding
    sizes: Array  # the length of each row's list


def new_lists(rows: int, capacity: int, copies: tuple[int, ...] = ()) -> Lists:
    """Return `rows` empty lists, each with room for `capacity` items.

    `copies` is the shape of any leading axes, which stack independent sets of lists.
    """
    # Slots a multiple of 256 bytes apart would compete for the same cache sets.
    padded = rows + 32 * (rows % 128 == 0)
    return Lists(
        np.zeros((*copies, capacity, padded), np.uint16), np.zeros((*copies, rows), np.uint16)
    )


def row_of(lists: Lists, row: int) -> list[int]:
    """Return the items of one row as a sorted Python list."""
    return sorted(lists.items[: lists.sizes[row], row].tolist())


def listed_edges(neighbours: Lists) -> Edges:
    """Return the edges of a graph from its neighbour lists, sorted and lower vertex first."""
    items, sizes = neighbours
    slots, vertices = np.nonzero(np.arange(sizes.max())[:, None] < sizes)
    others = items[slots, vertices]
    codes = np.sort((vertices * len(sizes) + others)[vertices < others])
    return np.column_stack(np.divmod(codes, len(sizes)))


@inline
def length(lists: Lists, row: int) -> int:
    return wide(lists.sizes[row])


@inline
def item(lists: Lists, row: int, slot: int) -> int:
    return wide(lists.items[slot, row])


@inline
def append(lists: Lists, row: int, value: int) -> None:
    """Add a value to the end of a row, which must have room for it."""
    size = length(lists, row)
    lists.items[size, row] = value
    lists.sizes[row] = size + 1


@inline
def remove(lists: Lists, row: int, value: int) -> None:
    """Remove a value that the row holds. The row's last item takes its slot."""
    last = length(lists, row) - 1
    replace(lists, row, value, item(lists, row, last))
    lists.sizes[row] = last


@inline
def replace(lists: Lists, row: int, old: int, new: int) -> None:
    """Overwrite `old`, which the row must hold, with `new`."""
    slot = 0
    while item(lists, row, slot) != old:
        slot += 1
    lists.items[slot, row] = new


@inline
def holds(lists: Lists, row: int, value: int) -> bool:
    """Tell whether a row holds a value."""
    slot = length(lists, row) - 1
    while slot >= 0 and item(lists, row, slot) != value:
        slot -= 1
    return slot >= 0


@inline
def list_others(lists: Lists, row: int, value: int, found: Array) -> int:
    """Write all of a row's items except `value` to `found`, and return their number."""
    count = 0
    for slot in range(length(lists, row)):
        found[count] = item(lists, row, slot)
        count += item(lists, row, slot) != value
    return count


@inline
def copy_row(source: Lists, source_row: int, target: Lists, target_row: int) -> None:
    """Overwrite a row of `target` with a row of `source`."""
    for slot in range(length(source, source_row)):
        target.items[slot, target_row] = source.items[slot, source_row]
    target.sizes[target_row] = source.sizes[source_row]


def new_marks(size: int) -> Array:
    """Return marks for the values 0, ..., size - 1. Call `fresh_stamp` before each use.

    Value i is marked iff marks[i] is the current stamp, which the last cell holds.
    """
    return np.zeros(size + 1, np.int64)


@inline
def fresh_stamp(marks: Array) -> int:
    """Unmark every value by advancing the current stamp, and return the new stamp."""
    marks[-1] += 1
    return int(marks[-1])


@inline
def mark_row(lists: Lists, row: int, marks: Array, stamp: int) -> None:
    """Mark every item of a row with `stamp`."""
    for slot in range(length(lists, row)):
        marks[item(lists, row, slot)] = stamp


@inline
def count_marked(lists: Lists, row: int, marks: Array, stamp: int) -> int:
    """Count the items of a row that are marked with `stamp`."""
    count = 0
    for slot in range(length(lists, row)):
        count += marks[item(lists, row, slot)] == stamp
    return count
