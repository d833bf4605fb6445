"""Sets of vertices stored as bits, one set to each row of an array of 64-bit words.

Vertex v is bit v % 64 of word v // 64.
"""

import numpy as np

from paralleldg.arrays import Array, wide
from paralleldg.jit import inline, instruction


def new_bitsets(rows: int, bits: int) -> Array:
    """Return `rows` empty sets, each with room for the values 0, ..., bits - 1."""
    return np.zeros((rows, (bits + 63) // 64), np.int64)


@instruction("cttz")
def lowest_bit(word: int) -> int:
    """Return the position of the lowest set bit of a non-zero word."""
    return (int(word) & -int(word)).bit_length() - 1


@instruction("ctpop")
def count_bits(word: int) -> int:
    """Return the number of set bits in a 64-bit word."""
    return (int(word) % 2**64).bit_count()


@inline
def has_bit(sets: Array, row: int, bit: int) -> bool:
    return bool(sets[row, bit >> 6] >> (bit & 63) & 1)


@inline
def flip_bit(sets: Array, row: int, bit: int) -> None:
    sets[row, bit >> 6] ^= wide(1) << (bit & 63)


@inline
def set_bit(sets: Array, row: int, bit: int) -> None:
    sets[row, bit >> 6] |= wide(1) << (bit & 63)
