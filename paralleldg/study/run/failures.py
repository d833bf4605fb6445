"""Failed runs. A failure is stored as the run's record, so that the rest of the study goes on."""

import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from paralleldg.arrays import no_edges
from paralleldg.chains.recorder import record_graph
from paralleldg.study.jobs.chains import ChainSpec


class RunFailed(Exception):
    """A run gave no result. The message says why, in a sentence or two.

    The `kind` is "error" if the method itself failed, "timeout" if its time ran out, and "set-up"
    if the machine lacked something. Only the last is tried again when the study next runs.
    """

    def __init__(
        self,
        reason: str,
        kind: Literal["error", "timeout", "set-up"] = "error",
        seconds: float = 0.0,
        **details: Any,
    ) -> None:
        super().__init__(reason)
        self.kind = kind
        self.seconds = seconds
        self.details = details


def attempt(
    run: Callable[[ChainSpec, Path, Path], None], spec: ChainSpec, data: Path, output: Path
) -> bool:
    """Call `run`, and record any failure. Return whether the next study should try again."""
    try:
        run(spec, data, output)
    except Exception as error:
        failure = error if isinstance(error, RunFailed) else _unforeseen(error)
        _record(failure, data, output)
        return failure.kind == "set-up"
    return False


def _unforeseen(error: Exception) -> RunFailed:
    """Print the traceback of an unexpected exception, and convert it to a `RunFailed`.

    An error from an import, from memory or from the operating system counts as a fault in the
    set-up.
    """
    traceback.print_exception(error)
    is_set_up = isinstance(error, ImportError | MemoryError | OSError)
    is_set_up |= isinstance(error.__context__, ImportError)
    return RunFailed(f"{type(error).__name__}: {error}", "set-up" if is_set_up else "error")


def _record(failure: RunFailed, data: Path, output: Path) -> None:
    """Write the failure to the job's log, and as its record."""
    from paralleldg.formats.data import read_labels  # a chain that works needs no such reader

    print(failure, file=sys.stderr)
    settings = failure.details | {"failure": failure.kind, "reason": str(failure)}
    footer = {"status": "failed", "seconds": failure.seconds, "settings": settings}
    record_graph(output, len(read_labels(data)), no_edges(), footer)
