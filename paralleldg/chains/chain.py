"""One running chain, and the writing of its record."""

import copy
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from paralleldg.arrays import Edges
from paralleldg.chains.record import Footer, Record, begin_record, end_record
from paralleldg.chains.thinning import thinned
from paralleldg.files import atomic_path
from paralleldg.samplers.recording.log import COUNTERS
from paralleldg.samplers.walker import Walker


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
