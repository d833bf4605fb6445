"""Benchpress's trajectory format, streamed to and from a chain's record.

Rows -2 and -1 add and remove a star that lists the labels, row 0 adds the starting graph,
and later rows give the changes at a step and the score after them.
"""

import csv
import math
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from paralleldg.arrays import Pair
from paralleldg.chains.record import Record
from paralleldg.chains.recorder import Snapshot, record_changes
from paralleldg.errors import InputError, warn
from paralleldg.estimates.replay import step_ends
from paralleldg.files import PathLike
from paralleldg.io.matrices import write_rows

COLUMNS = ("index", "score", "added", "removed")


def encode_labels(labels: Sequence[str]) -> list[str]:
    """Percent-encode what the format cannot carry in a label, if any label has it."""
    if not any(re.search(r"[-;\[\]]", label) for label in labels):
        return list(labels)
    return [re.sub(r"[-;\[\]%]", lambda mark: f"%{ord(mark[0]):02X}", label) for label in labels]


def trajectory_rows(record: Record, labels: Sequence[str]) -> Iterator[tuple[int, float, str, str]]:
    """Yield the rows, in the order of `COLUMNS`. The last has the chain's length as its index."""
    names = encode_labels(labels)
    star = _edge_list([f"{names[0]}-{name}" for name in names[1:]])
    yield -2, 0.0, star, "[]"
    yield -1, 0.0, "[]", star
    step = 0
    score = record.footer.start_score
    yield (
        0,
        score,
        _edge_list([f"{names[a]}-{names[b]}" for a, b in record.footer.start_edges]),
        "[]",
    )
    for block in record.changes():
        edges = [
            f"{names[a]}-{names[b]}"
            for a, b in zip(block.low.tolist(), block.high.tolist(), strict=True)
        ]
        signs = block.sign.tolist()
        ends = step_ends(block)
        first = 0
        for last, step, score in zip(
            ends.tolist(), block.step[ends].tolist(), block.score[ends].tolist(), strict=True
        ):
            added = [edges[index] for index in range(first, last + 1) if signs[index] > 0]
            removed = [edges[index] for index in range(first, last + 1) if signs[index] < 0]
            yield step, score, _edge_list(added), _edge_list(removed)
            first = last + 1
    if step < record.steps:
        yield record.steps, score, "[]", "[]"


def _edge_list(edges: list[str]) -> str:
    return f"[{';'.join(edges)}]"


def write_trajectory(
    path: PathLike, record: Record, labels: Sequence[str], columns: Sequence[str] = COLUMNS
) -> None:
    """Write the record as a trajectory, with `columns` in that order."""
    changed = [(a, b) for a, b in zip(labels, encode_labels(labels), strict=True) if a != b]
    if changed:
        warn(
            f"A trajectory cannot carry '-', ';' or brackets in a label, so {len(changed)} "
            f"label(s) are percent-encoded in {path}: '{changed[0][0]}' is '{changed[0][1]}'."
        )
    places = [COLUMNS.index(column) for column in columns]
    write_rows(path, columns, ([row[i] for i in places] for row in trajectory_rows(record, labels)))


def read_trajectory(
    path: PathLike,
    labels: Sequence[str],
    record_path: PathLike,
    *,
    partial: bool = False,
    **footer: Any,
) -> Record:
    """Turn a trajectory over `labels` into a record. If `partial`, a cut last line is dropped."""
    return record_changes(
        record_path, len(labels), trajectory_snapshots(path, labels, partial), footer
    )


def trajectory_snapshots(
    path: PathLike, labels: Sequence[str], partial: bool
) -> Iterator[Snapshot]:
    position = {
        name: i for names in (labels, encode_labels(labels)) for i, name in enumerate(names)
    }
    csv.field_size_limit(min(sys.maxsize, 2**31 - 1))
    with open(path, encoding="utf-8-sig", errors="replace", newline="") as stream:
        reader = csv.DictReader(line for line in stream if line.endswith("\n") or not partial)
        if absent := [name for name in COLUMNS if name not in (reader.fieldnames or ())]:
            raise InputError(f"{path} lacks the column '{absent[0]}', so it is not a trajectory.")
        latest = 0
        for row in reader:
            try:
                step = int(float(row["index"]))
                if step < 0:
                    continue
                score = float(row["score"])
                if step < latest or not math.isfinite(score):
                    raise ValueError("indices must not decrease, and scores must be finite")
                added, removed = (_parse_edges(row[name], position) for name in COLUMNS[2:])
            except (ValueError, TypeError, OverflowError) as error:
                raise InputError(f"Line {reader.line_num} of {path} is wrong: {error}.") from None
            latest = step
            yield Snapshot(step, score, added, removed)


def _parse_edges(text: str | None, position: dict[str, int]) -> set[Pair]:
    text = (text or "").strip()
    if not (text.startswith("[") and text.endswith("]")):
        raise ValueError(f"'{text[:40]}' is not a list of edges such as [a-b;a-c]")
    edges = set()
    for edge in filter(None, text[1:-1].split(";")):
        splits = ((edge[: mark.start()], edge[mark.end() :]) for mark in re.finditer("->?", edge))
        found = [(position[a], position[b]) for a, b in splits if a in position and b in position]
        if len(found) != 1 or found[0][0] == found[0][1]:
            raise ValueError(f"'{edge}' does not name one pair of the data's labels")
        edges.add((min(found[0]), max(found[0])))
    return edges
