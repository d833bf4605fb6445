"""One running chain, and the writing and thinning of its record.

A thinned record stays small by holding only the graph at every so many steps. That number is the
*stride*.
"""

import copy
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.chains.record import Footer, Record, begin_record, end_record
from paralleldg.files import atomic_path
from paralleldg.samplers.recording.events import STEP_SHIFT, VERTEX_BITS, Changes, events_of
from paralleldg.samplers.recording.log import COUNTERS
from paralleldg.samplers.walker import Walker

_CHEAP_EVENTS = 1_500_000  # so many are kept even if the tolerance needs fewer
# The most events to keep, in all chains together. A tolerance below 0.02 raises it.
_MOST_EVENTS, _MORE_PER_VARIABLE = 8_000_000, 1_000


class Chain:
    """A walker, which holds a sampler's state, and the record file that its changes go to.

    While the chain runs, the file has no footer and cannot be read. `rest` writes the footer, and
    the next `run_to` removes it again.
    """

    def __init__(self, walker: Walker, path: Path, footer: Footer, size: int) -> None:
        """Take over a record file that has `size` bytes before its footer."""
        self.walker = walker
        self._path = path
        self.footer = footer
        self._size = size

    @classmethod
    def begin(cls, walker: Walker, start: Edges, path: Path, seconds: float) -> "Chain":
        """Start a new record at the graph `start`. `seconds` were spent before the first step."""
        order = len(walker.score.vertices) - 1
        footer = Footer(order, np.sort(start).tolist(), float(walker.tally["score"]))
        footer.seconds, footer.checkpoints = seconds, [(0, seconds)]
        with path.open("wb") as stream:
            begin_record(stream)
            return cls(walker, path, footer, stream.tell())

    @classmethod
    def carry_on(cls, walker: Walker, record: Record, path: Path) -> "Chain":
        """Copy a record to `path`, and continue the copy. The walker must be at its last graph."""
        shutil.copyfile(record.path, path)
        for name, value in record.footer.counters.items():
            walker.tally[name] = value
        walker.tally["step"] = walker.tally["last_change"] = record.steps
        return cls(walker, path, copy.deepcopy(record.footer), record.size)

    @property
    def steps(self) -> int:
        return int(self.walker.tally["step"])

    def run_to(self, steps: int, stride: int) -> Iterator[None]:
        """Run to so many steps in all, appending to the record and yielding after each chunk.

        Only every `stride`-th graph stays in the record. If the sampler logs every change, or the
        stride has grown, the record is thinned at the end.
        """
        tally = self.walker.tally
        footer = self.footer
        clock = "proposals" if tally["serial"] else "step"
        logs_all = not self.walker.settings.sampler.thins_itself
        must_thin = stride > 1 and (logs_all or (self.steps and stride > tally["stride"]))
        tally["stride"] = stride
        with self._path.open("r+b") as stream:
            stream.truncate(stream.seek(self._size))
            began = time.perf_counter()
            for events in self.walker.chunks(steps):
                self._size += stream.write(events.data)
                footer.steps = int(tally[clock])
                footer.seconds += time.perf_counter() - began
                if footer.steps > 1.05 * footer.checkpoints[-1][0]:
                    footer.checkpoints.append((footer.steps, footer.seconds))
                yield
                began = time.perf_counter()
        if must_thin:
            self._thin(stride)

    def _thin(self, stride: int) -> None:
        """Rewrite the record so that it holds only the graph at every `stride` steps."""
        record = self.rest(self.footer.status, self.steps)
        with atomic_path(self._path) as scratch, scratch.open("wb") as stream:
            begin_record(stream)
            for events in thinned(record, stride):
                stream.write(events.data)
            self._size = stream.tell()

    def rest(self, status: str, goal: int) -> Record:
        """Write the footer, and return the record so far. `goal` is the length asked for."""
        tally, settings = self.walker.tally, self.walker.settings
        stride = ["stride"] if tally["stride"] > 1 else []
        names = [*COUNTERS, *stride, *settings.sampler.counters]
        self.footer.status, self.footer.settings = status, settings.describe() | {"steps": goal}
        self.footer.counters = {name: int(tally[name]) for name in names}
        with self._path.open("r+b") as stream:
            stream.truncate(stream.seek(self._size))
            end_record(stream, self.footer)
        return Record(self._path)


def stride_for(steps: int, order: int, size: int, tolerance: float, laps: int = 1) -> int:
    """Return the stride, a power of two, that keeps enough graphs without too large a record.

    Keeping D independent graphs adds at most 0.25 / D to the variance of an edge's probability. So
    2 / tolerance^2 graphs use an eighth of the variance that is allowed. The aim is twice that
    many, because rounding the stride up can halve their number. More graphs stay while that is
    cheap, and fewer if so many would not fit.

    Args:
        steps: The steps of all the chains together.
        order: The number of vertices.
        size: A graph's number of edges. Two kept graphs differ in about so many.
        tolerance: The Monte Carlo error that is allowed on an edge's probability.
        laps: A factor on the most events to keep, which is above 1 for a continued run.
    """
    most = laps * (_MOST_EVENTS + _MORE_PER_VARIABLE * order) * max(1, (0.02 / tolerance) ** 2)
    draws = min(max(4 / tolerance**2, _CHEAP_EVENTS / (size + 1)), most / (size + 1))
    return 1 << max(0, int(np.ceil(np.log2(max(steps, 1) / draws))))


def thinned(record: Record, stride: int) -> Iterator[Array]:
    """Yield a record's events, thinned to the graph at every `stride` steps.

    Each event moves up to the next multiple of `stride`, and events that then cancel are dropped.
    Events after the last multiple move to the last step, so the record ends at the same graph.
    """
    rest: list[Changes] = []
    for block in record.changes():
        block = block._replace(step=np.minimum(-(-block.step // stride) * stride, record.steps))
        block = Changes(*map(np.concatenate, zip(*rest, block, strict=True)))
        whole = int(np.searchsorted(block.step, block.step[-1]))
        yield events_of(_net(Changes(*(column[:whole] for column in block))))
        rest = [_net(Changes(*(column[whole:] for column in block)))]
    yield from map(events_of, rest)


def _net(changes: Changes) -> Changes:
    """Return one event for each pair that a step leaves changed, with the score after that step."""
    keys = changes.step << STEP_SHIFT | changes.low << VERTEX_BITS | changes.high
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    kept = Changes(*(column[first[counts % 2 == 1]] for column in changes))
    last = np.searchsorted(changes.step, kept.step, side="right") - 1
    return kept._replace(score=changes.score[last])
