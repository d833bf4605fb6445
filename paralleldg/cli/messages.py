"""Showing a command's errors and warnings as one plain message each, with no traceback."""

import io
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from paralleldg.chains.workers import TERMINATED, exit_on_termination
from paralleldg.errors import ConvergenceWarning, InputError
from paralleldg.spelling import in_shell

BAD_INPUT = 2
_LONGEST = 600  # characters of a warning
EXIT_STATUSES = {"interrupted": 128 + signal.SIGINT, "terminated": TERMINATED}


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    """Print a warning. The middle of a very long one is left out, so that its remedy shows."""
    text = str(message)
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST // 3]} ... {text[-_LONGEST // 2 :]} (see the report)"
    print(f"Warning: {text}", file=sys.stderr)


def _fail(message: str, status: int) -> None:
    """Print an error, with its unprintable characters escaped, and exit with this status."""
    shown = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print(f"Error: {shown}", file=sys.stderr)
    raise SystemExit(status)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show the warnings and expected errors of the enclosed code as plain messages.

    Bad input exits with status 2. An operating system's error, or a lack of memory, exits with
    status 1. Any other exception keeps its traceback.

    Two changes outlast the block. SIGTERM exits by an exception, so that temporary files are
    removed, and standard output replaces the characters that it cannot encode.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, exit_on_termination)
    with warnings.catch_warnings(), in_shell():
        warnings.showwarning = _show_warning
        warnings.simplefilter("ignore", ConvergenceWarning)  # commands print the verdict
        try:
            yield
        except InputError as error:
            _fail(str(error), BAD_INPUT)
        except OSError as error:
            _fail(str(error), 1)
        except MemoryError:
            _fail("Out of memory. Use fewer variables, chains or particles.", 1)
