"""The error and the warnings that the package raises for its users."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but may not be what its owner meant."""


class ConvergenceWarning(UserWarning):
    """The chains give reason not to trust the result."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence with the choice nearest to `word`, then all the choices."""
    names = sorted(choices)
    if not names:
        return "There are none to choose from."
    nearest = get_close_matches(str(word), names, n=1, cutoff=0.5)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}."
