"""Benchpress's trajectory format, streamed to and from a chain's record.

A trajectory is a CSV file of the edges that a chain added and removed. The rows with index -2 and
-1 add and remove a star that lists the labels. Row 0 adds the starting graph. Later rows give the
changes at a step, and the chain's score after them. A record is our own file of the same changes.
"""

import csv
import functools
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
from paralleldg.formats.matrices import write_rows

COLUMNS = ("index", "score", "added", "removed")


def encode_labels(labels: Sequence[str]) -> list[str]:
    """Return the labels as a trajectory spells them.

    The format cannot carry "-", ";" or square brackets in a label. If any label has one, these
    characters and "%" are percent-encoded in every label.
    """
    if not any(re.search(r"[-;\[\]]", label) for label in labels):
        return list(labels)
    return [re.sub(r"[-;\[\]%]", lambda mark: f"%{ord(mark[0]):02X}", label) for label in labels]


def trajectory_rows(record: Record, labels: Sequence[str]) -> Iterator[tuple[int, float, str, str]]:
    """Yield the rows of a record's trajectory, with their cells in the order of `COLUMNS`.

    The last row has the chain's length as its index, even if nothing changed at that step.
    """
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
    """Write a record as a trajectory, with `columns` in that order.

    A warning says if any label had to be percent-encoded.
    """
    changed = [(a, b) for a, b in zip(labels, encode_labels(labels), strict=True) if a != b]
    if changed:
        warn(
            f"A trajectory cannot carry '-', ';' or brackets in a label, so such labels are "
            f"percent-encoded in {path}: '{changed[0][0]}' is '{changed[0][1]}'."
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
    """Convert the trajectory at `path` into a record, which is written to `record_path`.

    Args:
        labels: The variables' labels, in the order of the record's vertices.
        partial: Whether the file may have been cut short. An unfinished last line is then dropped.
        **footer: Fields to set in the record's footer.
    """
    return record_changes(
        record_path, len(labels), trajectory_snapshots(path, labels, partial), footer
    )


def trajectory_snapshots(
    path: PathLike, labels: Sequence[str], partial: bool, as_arrows: bool = False
) -> Iterator[Snapshot]:
    """Yield the step, score and changed edges of each row of a trajectory, from index 0 onwards.

    Labels may be plain or percent-encoded. If `partial`, an unfinished last line is dropped. Two
    variables stay joined while an arrow joins them either way, so reversing one changes no edge.
    With `as_arrows`, the arrow from i to j is instead given as the edge from i to len(labels) + j.
    """
    position = {
        name: i for names in (labels, encode_labels(labels)) for i, name in enumerate(names)
    }
    parse = functools.lru_cache(10_000)(lambda text: _parse_arrows(text, position))
    csv.field_size_limit(min(sys.maxsize, 2**31 - 1))
    with open(path, encoding="utf-8-sig", errors="replace", newline="") as stream:
        reader = csv.DictReader(line for line in stream if line.endswith("\n") or not partial)
        if absent := [name for name in COLUMNS if name not in (reader.fieldnames or ())]:
            raise InputError(
                f"{path} lacks the column '{absent[0]}', so it is not a trajectory. If a program "
                "wrote a matrix, say so in its config's key output."
            )
        latest = 0
        arrows = set[Pair]()  # a line is an arrow each way
        for row in reader:
            try:
                step = int(float(row["index"]))
                if step < 0:
                    continue
                score = float(row["score"])
                if step < latest or not math.isfinite(score):
                    raise ValueError("indices must not decrease, and scores must be finite")
                added, removed = parse(row["added"]), parse(row["removed"])
            except (ValueError, TypeError, OverflowError) as error:
                raise InputError(f"Line {reader.line_num} of {path} is wrong: {error}.") from None
            latest = step
            if as_arrows:
                ends = (
                    {(tail, len(labels) + head) for tail, head in each} for each in (added, removed)
                )
                yield Snapshot(step, score, *ends)
                continue
            arrows |= added
            arrows -= removed
            changed = {(min(arrow), max(arrow)) for arrow in added | removed}
            kept = {pair for pair in changed if pair in arrows or pair[::-1] in arrows}
            yield Snapshot(step, score, kept, changed - kept)


def _parse_arrows(text: str | None, position: dict[str, int]) -> set[Pair]:
    """Parse a list such as "[a-b;a->c]" into arrows between vertices. A line is one each way.

    `position` maps labels to vertices. A label may itself hold a hyphen, so every hyphen is tried
    as the separator, and exactly one must leave two known labels.
    """
    text = (text or "").strip()
    if not (text.startswith("[") and text.endswith("]")):
        raise ValueError(f"'{text[:40]}' is not a list of edges such as [a-b;a-c]")
    arrows = set[Pair]()
    for edge in filter(None, text[1:-1].split(";")):
        splits = ((edge[: at.start()], at[0], edge[at.end() :]) for at in re.finditer("->?", edge))
        known = [
            (position[a], mark, position[b])
            for a, mark, b in splits
            if a in position and b in position
        ]
        if len(known) != 1 or known[0][0] == known[0][2]:
            raise ValueError(f"'{edge}' does not name one pair of the data's labels")
        tail, mark, head = known[0]
        arrows |= {(tail, head)} if mark == "->" else {(tail, head), (head, tail)}
    return arrows
