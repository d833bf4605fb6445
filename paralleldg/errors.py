"""The error and the warnings that the package gives its users, and phrases for their messages."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from paralleldg.spelling import spelt


class InputError(ValueError):
    """An error for input that cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: object = "", *details: object) -> None:
        super().__init__(spelt(message) if isinstance(message, str) else message, *details)


class InputWarning(UserWarning):
    """A warning about input that can be used, but may not be what its owner meant."""


class ConvergenceWarning(UserWarning):
    """A warning that the chains give reason not to trust the result."""


def warn(message: str, kind: type[Warning] = InputWarning) -> None:
    """Issue a warning, attributed to the first caller outside the package.

    Python shows a warning once for each line that it is attributed to, so that line should be
    the user's.
    """
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame = frame.f_back
        level = level + 1
    warnings.warn(spelt(message), kind, stacklevel=level)


@contextmanager
def warnings_muted() -> Iterator[None]:
    """Silence this package's warnings, for a caller that gives them later in its own words."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def did_you_mean(word: object, choices: Iterable[str], likeness: float = 0.6) -> str:
    """Return " Did you mean 'x'?" for the choice nearest to `word`, or "" if none is near.

    `likeness` is the least similarity that counts as near, on difflib's scale from 0 to 1.
    """
    nearest = get_close_matches(str(word), list(choices), 1, likeness)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return the end of an error message: the choice nearest to `word`, if any, then them all."""
    names = sorted(choices)
    if not names:
        return "There are none to choose from."
    return f"{did_you_mean(word, names, 0.5)} Choose from: {', '.join(names)}.".lstrip()


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, which has a regular plural: "1 edge" or "1,200 edges"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def some(names: Sequence[object], most: int = 6) -> str:
    """Join the first `most` names with commas, and count the rest, as in "a, b and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
