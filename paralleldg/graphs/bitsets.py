"""Sets of vertices as rows of 64-bit words."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from paralleldg.arrays import Array
from paralleldg.jit import inline

_word_function: Callable[[Any], Callable[[int], int]] = intrinsic


def new_bitsets(rows: int, bits: int) -> Array:
    return np.zeros((rows, (bits + 63) // 64), np.int64)


@_word_function
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a non-zero word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.int64(types.int64), generate


@_word_function
def count_bits(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@inline
def has_bit(sets: Array, row: int, bit: int) -> bool:
    return bool(sets[row, bit >> 6] >> (bit & 63) & 1)


@inline
def flip_bit(sets: Array, row: int, bit: int) -> None:
    sets[row, bit >> 6] ^= 1 << (bit & 63)


@inline
def set_bit(sets: Array, row: int, bit: int) -> None:
    sets[row, bit >> 6] |= 1 << (bit & 63)
