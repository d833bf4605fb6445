"""Draws from a truncated standard normal, by rejection (Robert 1995, doi:10.1007/BF00143942)."""

import math

from numpy.random import Generator

from paralleldg.jit import inline

# An interval is flat if twice the fall of the log density over it is below `_FLAT`.
# It is in the tail if it starts at or beyond `_CENTRAL`.
_FLAT, _CENTRAL = 3.0, 0.4


@inline
def truncated_normal(rng: Generator, low: float, high: float) -> float:
    """Draw a standard normal value between `low` and `high`, either of which may be infinite.

    An interval that lies mostly below zero is mirrored first. Proposals are then uniform on a flat
    interval, normal or half-normal near the centre, and exponential in the tail. Each loop tests
    for a rejection, not an acceptance, so that a NaN cannot make it run for ever.
    """
    sign = 1.0
    if high < -low:
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    while high * high - nearest * nearest < _FLAT:
        value = low + (high - low) * rng.random()
        if not value * value - nearest * nearest > 2 * rng.standard_exponential():
            return sign * value
    while low < _CENTRAL:
        value = rng.standard_normal()
        value = abs(value) if low >= 0 else value
        if not (value < low or value > high):
            return sign * value
    rate = (low + math.sqrt(low * low + 4)) / 2
    while True:
        value = low + rng.standard_exponential() / rate
        if not (value > high or (value - rate) ** 2 > 2 * rng.standard_exponential()):
            return sign * value
