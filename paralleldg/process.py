"""Garbage collection settings for processes that run only this package, such as a study's jobs.

Importing the package changes none of these settings.
"""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def exit_without_collecting() -> None:
    """Make the interpreter skip its search for garbage as it exits.

    Imports make many lasting objects, and that search would go through them all.
    """
    atexit.register(gc.freeze)


def collect_garbage_rarely() -> None:
    """Make the garbage collector run rarely, and skip its search at exit.

    This saves a fifth of a short job's time. Do not use it when reading users' tables: with
    10,000 variables it costs 200 MB of memory.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    exit_without_collecting()
