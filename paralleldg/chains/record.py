"""The record of a chain: a file of its starting graph and the changes after it.

An *event* is the addition or removal of one edge, as `samplers/recording/events.py` packs it. The
graph after step t is G_t, and G_0 is the start. A thinned record holds only the net changes at
every so many steps.

Format 1 is the magic bytes, the events, a JSON footer, and the footer's length as eight
little-endian bytes.

A saved posterior holds a thinned record *packed*, so that its events deflate to about two bytes
each. A packed block is its number of events, as 8 bytes, and then five columns. They are the steps
and the lower vertices, both as differences; the higher vertices; the signs; and the scores' bits,
each XORed with those before. A column is written by byte planes: every value's first byte, then
every second byte, and so on. A block of no events ends the blocks, and the record's footer follows.
"""

import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.errors import InputError
from paralleldg.files import PathLike
from paralleldg.graphs.pairs import pair_index, require_edges
from paralleldg.samplers.recording.events import (
    EVENT,
    STEP_SHIFT,
    Changes,
    events_of,
    unpack_events,
)
from paralleldg.samplers.recording.occupancy import start_state

FORMAT_VERSION = 1
_MAGIC = b"paralleldg-chain"
_BLOCK = 1 << 16  # events read at a time
_TYPES = "<i8", "<i2", "<i2", "<i1", "<i8"  # of a packed block's columns
_LARGEST_BLOCK = 1 << 26


@dataclass
class Footer:
    """The end of a record, which holds everything about a chain but its events."""

    order: int
    start_edges: list[list[int]]
    start_score: float  # the start's unnormalised log posterior, or another program's own score
    steps: int = 0
    status: str = "complete"  # or "timeout", "interrupted", "terminated", "short", "failed"
    seconds: float = 0.0
    counters: dict[str, int] = field(default_factory=dict)  # proposals, acceptances and so on
    checkpoints: list[tuple[int, float]] = field(default_factory=list)  # (step, seconds)
    settings: dict[str, Any] = field(default_factory=dict)


def begin_record(stream: BinaryIO) -> None:
    stream.write(_MAGIC)


def end_record(stream: BinaryIO, footer: Footer) -> None:
    """Write the footer and its length, which make the record whole."""
    text = json.dumps({"format": FORMAT_VERSION, **asdict(footer)}).encode()
    stream.write(text + len(text).to_bytes(8, "little"))


class Record:
    """A reader of one chain's record.

    The events are read in blocks, so that memory does not grow with the chain's length.
    """

    def __init__(self, path: PathLike) -> None:
        """Read the footer. Raise `InputError` if the file is not whole, or has another format."""
        self.path = Path(path)
        try:
            content, self.events = _read_footer(self.path)
            version = content.pop("format")
            if version == FORMAT_VERSION:
                self.footer = Footer(**content)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is not a whole chain record. Run the chain again.") from error
        if version != FORMAT_VERSION:
            raise InputError(f"{path} has record format {version}. Upgrade paralleldg to read it.")

    @property
    def order(self) -> int:
        return self.footer.order

    @property
    def steps(self) -> int:
        return self.footer.steps

    @property
    def size(self) -> int:
        """The number of bytes before the footer."""
        return len(_MAGIC) + self.events * EVENT.itemsize

    @property
    def start_edges(self) -> Edges:
        return np.array(self.footer.start_edges, np.int64).reshape(-1, 2)

    def changes(self) -> Iterator[Changes]:
        """Yield the events in blocks that never split a step."""
        position = 0
        block = _BLOCK
        while position < self.events:
            count = min(block, self.events - position)
            offset = len(_MAGIC) + position * EVENT.itemsize
            events = np.fromfile(self.path, EVENT, count, offset=offset)
            step = events["code"] >> STEP_SHIFT
            if position + count < self.events:
                count = int(np.searchsorted(step, step[-1]))
            if count == 0:
                block *= 2
                continue
            yield unpack_events(events[:count])
            position += count

    def require_sound(self) -> None:
        """Read every event, and raise ValueError unless they make a valid history of graphs."""
        require_edges(self.start_edges, self.order)
        present = start_state(self)
        latest = 0
        for block in self.changes():
            require_edges(np.column_stack([block.low, block.high]), self.order)
            if (np.diff(block.step, prepend=latest) < 0).any() or block.step[-1] > self.steps:
                raise ValueError("its steps are out of order")
            pairs = pair_index(block.low, block.high, self.order)
            latest = block.step[-1]
            np.add.at(present, pairs, block.sign.astype(np.int8))
            if (present[pairs] >> 1).any() or not np.isfinite(block.score).all():
                raise ValueError("its changes do not follow from one another")

    def rate(self, accepted: str, proposed: str) -> float | None:
        """Return the ratio of two named counters, or None if there is none. See `pooled_rate`."""
        return pooled_rate([self], accepted, proposed)


def pooled_rate(records: list[Record], accepted: str, proposed: str) -> float | None:
    """Return the total of the counter `accepted` over that of `proposed`, across the records.

    "steps" also counts as a counter. Return None if nothing was proposed, or if a record lacks the
    counter `accepted`.
    """
    tallies = [{**record.footer.counters, "steps": record.steps} for record in records]
    total = sum(tally.get(proposed, 0) for tally in tallies)
    if not total or any(accepted not in tally for tally in tallies):
        return None
    return sum(tally[accepted] for tally in tallies) / total


def _read_footer(path: Path) -> tuple[dict[str, Any], int]:
    """Return the footer's content and the number of events."""
    with path.open("rb") as stream:
        if stream.read(len(_MAGIC)) != _MAGIC:
            raise ValueError("wrong magic line")
        end = stream.seek(-8, os.SEEK_END)
        length = int.from_bytes(stream.read(8), "little")
        size = end - length - len(_MAGIC)
        if size < 0 or size % EVENT.itemsize:
            raise ValueError("truncated")
        stream.seek(end - length)
        return json.loads(stream.read(length)), size // EVENT.itemsize


def write_packed(record: Record, stream: IO[bytes]) -> None:
    """Write a record to the stream in packed form. The caller does the compressing."""
    for step, low, high, sign, score in record.changes():
        bits = np.ascontiguousarray(score).view(np.int64)
        columns = np.diff(step, prepend=0), np.diff(low, prepend=0), high, sign
        stream.write(len(step).to_bytes(8, "little"))
        for column, kind in zip((*columns, bits ^ np.append(0, bits[:-1])), _TYPES, strict=True):
            stream.write(column.astype(kind).view(np.uint8).reshape(len(step), -1).T.tobytes())
    stream.write(bytes(8))
    with record.path.open("rb") as source:
        source.seek(record.size)
        shutil.copyfileobj(source, stream)


def read_packed(stream: IO[bytes], path: Path) -> Record:
    """Unpack a record from the stream into a file at `path`, and open it."""
    with path.open("wb") as target:
        begin_record(target)
        while count := int.from_bytes(stream.read(8), "little"):
            if count > _LARGEST_BLOCK:
                raise ValueError("a block of events is too long")
            step, low, high, sign, bits = (_column(stream, count, kind) for kind in _TYPES)
            score = np.bitwise_xor.accumulate(bits).view(np.float64)
            target.write(events_of(Changes(step.cumsum(), low.cumsum(), high, sign, score)).data)
        shutil.copyfileobj(stream, target)
    return Record(path)


def _column(stream: IO[bytes], count: int, kind: str) -> Array:
    """Read one column of `count` integers of type `kind` from its byte planes, as int64."""
    width = np.dtype(kind).itemsize
    planes = np.frombuffer(stream.read(count * width), np.uint8).reshape(width, count)
    return np.ascontiguousarray(planes.T).view(kind).ravel().astype(np.int64)
