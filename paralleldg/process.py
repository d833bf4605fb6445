"""Settings for a process that is ours alone. Importing the package changes none of them."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def exit_without_collecting() -> None:
    """Imports make many lasting objects, and the interpreter would search them as it exits."""
    atexit.register(gc.freeze)


def collect_garbage_rarely() -> None:
    """Save a fifth of a short job. Not for users' tables: at p = 10,000 it costs 200 MB."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    exit_without_collecting()
