"""The error and the warnings that the package raises for its users, and their wording."""

import shlex
import sys
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but may not be what its owner meant."""


class ConvergenceWarning(UserWarning):
    """The chains give reason not to trust the result."""


def warn(message: str, kind: type[Warning] = InputWarning) -> None:
    """Point at the first caller outside the package, since Python shows it once for each line."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, kind, stacklevel=level)


def did_you_mean(word: object, choices: Iterable[str], likeness: float = 0.6) -> str:
    """Return a space and a sentence with the nearest choice, or nothing if none is near."""
    nearest = get_close_matches(str(word), list(choices), 1, likeness)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence with the choice nearest to `word`, then all the choices."""
    names = sorted(choices)
    if not names:
        return "There are none to choose from."
    return f"{did_you_mean(word, names, 0.5)} Choose from: {', '.join(names)}.".lstrip()


def as_flag(flag: str, values: Sequence[str]) -> str:
    """Return the option as it would be typed in a shell."""
    groups = values if any("," in value for value in values) else [",".join(values)]
    return " ".join(f"{flag}={shlex.quote(group)}" for group in groups)


def some(names: Sequence[object], most: int = 6) -> str:
    """List the first few, and count the rest."""
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(map(str, names[:most])) + more
