"""Packing a record's events so that they compress well, for a saved posterior.

The events of a thinned record then deflate to about two bytes each.

A block is its number of events, as 8 bytes, and then five columns. They are the steps and the lower
vertices, both as differences; the higher vertices; the signs; and the scores' bits, each XORed with
those before. A column is written by byte planes: every value's first byte, then every second byte,
and so on. A block of no events ends the blocks, and the record's footer follows.
"""

import shutil
from pathlib import Path
from typing import IO

import numpy as np

from paralleldg.arrays import Array
from paralleldg.chains.record import Record, begin_record
from paralleldg.samplers.recording.events import Changes, events_of

_TYPES = "<i8", "<i2", "<i2", "<i1", "<i8"
_LARGEST_BLOCK = 1 << 26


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
