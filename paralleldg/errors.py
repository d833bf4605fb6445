"""The error and the warnings that the package raises for its users."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but may not be what its owner meant."""


class ConvergenceWarning(UserWarning):
    """The chains give reason not to trust the result."""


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
