"""Writing a chain's record from the graphs or changes that another program reports."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from paralleldg.arrays import Edges, Pair, edge_array
from paralleldg.chains.record import Footer, Record, begin_record, end_record
from paralleldg.errors import InputError
from paralleldg.files import PathLike, atomic_path
from paralleldg.samplers.recording.events import MAX_STEPS, pack_events


class Snapshot(NamedTuple):
    """The changes that a program reports at one step.

    Additions apply before removals. Each pair has its lower vertex first.
    """

    step: int
    score: float
    added: set[Pair]
    removed: set[Pair]


def record_changes(
    path: PathLike, order: int, snapshots: Iterable[Snapshot], details: dict[str, Any]
) -> Record:
    """Write a record of the snapshots, and return it.

    Snapshots at step 0 make the starting graph. Adding an edge that is present, or removing one
    that is absent, is ignored. `details` sets fields of the footer. It is read only once the
    snapshots are used up, so their generator may still change it.
    """
    present: set[Pair] = set()
    footer = Footer(order, [], 0.0)
    changes = 0
    started = False
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        begin_record(stream)
        for step, score, added, removed in snapshots:
            if step > MAX_STEPS:
                raise InputError(f"Step {step} is beyond the {MAX_STEPS:,} that a record holds.")
            added = added - removed - present
            removed = removed & present
            present.update(added)
            present.difference_update(removed)
            if step == 0 or not started:
                footer.start_score = score
            if step == 0:
                footer.start_edges = edge_array(present).tolist()
            elif added or removed:
                stream.write(pack_events(step, added, removed, score))
                changes += 1
            footer.steps, started = step, True
        if not started:
            raise InputError("The output holds no graph.")
        footer.counters = {"changes": changes}
        vars(footer).update(details)
        end_record(stream, footer)
    return Record(path)


def record_graph(path: PathLike, order: int, edges: Edges, details: dict[str, Any]) -> Record:
    """Write a record of no steps, for a method that gives one graph."""
    pairs = {(first, second) for first, second in edges.tolist()}
    return record_changes(path, order, [Snapshot(0, 0.0, pairs, set())], details)
