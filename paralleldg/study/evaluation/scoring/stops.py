"""A run's edge probabilities: at its end, and had it stopped sooner."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.estimates import replay
from paralleldg.graphs.pairs import pair_count
from paralleldg.samplers.recording.occupancy import occupancies
from paralleldg.study.jobs.probabilities import unpacked

_HALVINGS = 10


class Stop(NamedTuple):
    """The edge probabilities that a chain would have given, had it stopped after `steps`."""

    steps: int
    seconds: float
    probabilities: Array  # one for each pair


def probabilities_of(record: Record, burn_in: float) -> Array:
    """Return the edge probability of every pair, after dropping the share `burn_in` of the chain.

    If an external command wrote probabilities in place of a chain, they are returned as it stated
    them.
    """
    stated = record.footer.settings
    if "probabilities" in stated:
        return unpacked(stated, record.order)
    return replay.pair_probabilities(record, burn_in)


def is_one_graph(record: Record) -> bool:
    """Whether a run gave a single graph, and so neither a chain nor probabilities."""
    return not record.steps and "probabilities" not in record.footer.settings


def halved_lengths(steps: int, least: int = 1) -> list[int]:
    """List a chain's own length, half of that, and so on, but no part of under `least` steps."""
    parts = (steps >> halvings for halvings in range(1, _HALVINGS + 1))
    return [steps, *(length for length in parts if length >= least)]


def stops_at(record: Record, burn_in: float, lengths: Sequence[int]) -> Iterator[Stop]:
    """Yield a chain's `Stop` at each length. Each drops the share `burn_in` of its own steps."""
    if not record.steps:
        yield Stop(0, record.footer.seconds, probabilities_of(record, burn_in))
        return
    spans = [replay.span_after(burn_in, length) for length in lengths]
    # The spans overlap. Replay the record once, in pieces, and add each piece to its spans.
    bounds = sorted(set(itertools.chain(*spans)))
    pieces = list(zip(itertools.pairwise(bounds), occupancies(record, bounds), strict=True))
    for first, end in spans:
        held = np.zeros(pair_count(record.order))
        for (low, high), (pairs, share) in pieces:
            if first <= low < end:
                held[pairs] += np.rint(share * (high - low))  # whole steps, so that ties stay ties
        yield Stop(end, seconds_at(record, end), held / (end - first))


def seconds_at(record: Record, step: int) -> float:
    """Return the seconds that a chain took to reach a step, interpolated between its checkpoints.

    Without checkpoints, the chain's time is spread evenly over its steps.
    """
    marks = [*(record.footer.checkpoints or [(0, 0.0)]), (record.steps, record.footer.seconds)]
    return float(np.interp(step, [mark[0] for mark in marks], [mark[1] for mark in marks]))
