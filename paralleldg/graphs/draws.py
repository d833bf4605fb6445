"""Random draws for compiled code, from a NumPy generator."""

from numpy.random import Generator

from paralleldg.jit import inline


@inline
def below(rng: Generator, bound: int) -> int:
    """Draw an integer uniformly from 0, ..., bound - 1.

    Rounding biases the draw by at most bound / 2**53.
    """
    return int(rng.random() * bound)


@inline
def distinct_pair(rng: Generator, bound: int) -> tuple[int, int]:
    """Draw an ordered pair of different integers uniformly from 0, ..., bound - 1."""
    first = below(rng, bound)
    second = below(rng, bound - 1)
    return first, second + (second >= first)


@inline
def coin(rng: Generator) -> bool:
    return rng.random() < 0.5


@inline
def accepts(rng: Generator, log_ratio: float) -> bool:
    """Make a Metropolis-Hastings decision: True with probability min(1, exp(log_ratio))."""
    return log_ratio + rng.standard_exponential() > 0.0
