"""The declaration of a sampler's options, and the kinds of value that they take.

Command-line flags, config keys and checks all follow from an option's declaration.
"""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

from paralleldg.errors import InputError
from paralleldg.samplers.recording.events import MAX_STEPS


class Kind(NamedTuple):
    """A set of values that an option may take, and how to read one."""

    wanted: str  # describes the values, completing "... must be"
    written_as: type  # the type of a value on the command line and in a config
    parse: Callable[[Any], Any]  # returns the value in its one standard form, or None if wrong

    def checked(self, name: str, value: Any) -> Any:
        """Return the value in its standard form, or raise an InputError that names the option."""
        parsed = self.parse(value)
        if parsed is None:
            raise InputError(f"{name} must be {self.wanted}, not {value!r}.")
        return parsed


class Option(NamedTuple):
    """One setting that a sampler has beyond those that all samplers share."""

    name: str
    kind: Kind
    default: Any  # or a function of the number of variables; None leaves it to the sampler
    help: str

    def default_for(self, order: int) -> Any:
        return self.default(order) if callable(self.default) else self.default

    def value(self, given: Any, order: int) -> Any:
        """Check the given value or, if that is None, the default for `order` variables."""
        value = self.default_for(order) if given is None else given
        return None if value is None else self.kind.checked(self.name, value)


def is_whole(value: Any, least: int, most: float = MAX_STEPS) -> bool:
    """Tell whether a value is a whole number from `least` to `most`. 3.0 is, and True is not."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return whole and not isinstance(value, bool) and least <= value <= most


def count(least: int) -> Kind:
    """Return the kind for whole numbers from `least` to `MAX_STEPS`."""
    wanted = f"a whole number from {least} to {MAX_STEPS:,}"
    return Kind(wanted, int, lambda value: int(value) if is_whole(value, least) else None)


def one_of(*words: str, why: str = "") -> Kind:
    """Return the kind for a choice among words. Its error message gives `why` in brackets."""
    wanted = " or ".join(map(repr, words)) + (f" ({why})" if why else "")
    return Kind(wanted, str, lambda value: value if value in words else None)


def weights(*names: str, positive: str) -> Kind:
    """Return the kind for a list of weights, given as a sequence or as text with commas.

    There is one weight for each name. All must be finite and none negative, and the one that
    `positive` names must be above zero.
    """

    def parse(value: Any) -> tuple[float, ...] | None:
        try:
            numbers = tuple(map(float, value.split(",") if isinstance(value, str) else value))
        except (TypeError, ValueError):
            return None
        usable = len(numbers) == len(names) and all(0 <= number < math.inf for number in numbers)
        return numbers if usable and numbers[names.index(positive)] > 0 else None

    wanted = f"{len(names)} weights ({', '.join(names)}), none negative and {positive} positive"
    return Kind(wanted, str, parse)


def _number(wanted: str, is_valid: Callable[[Any], bool]) -> Kind:
    """Return the kind for the real numbers that pass a test."""
    return Kind(wanted, float, lambda x: float(x) if isinstance(x, Real) and is_valid(x) else None)


SWITCH = Kind("true or false", bool, lambda value: value if isinstance(value, bool) else None)
CHANCE = _number("strictly between 0 and 1", lambda x: 0 < x < 1)
UP_TO_ONE = _number("above 0 and at most 1", lambda x: 0 < x <= 1)
POSITIVE = _number("a number from 0.001 to 1,000", lambda x: x is not True and 1e-3 <= x <= 1e3)


def relink_interval(default: int) -> Option:
    """Declare the option of a sampler that redraws its tree's links every so many steps."""
    explained = f"steps between random relinkings of the tree (default {default})."
    return Option("refresh_interval", count(1), default, explained)


def help_of(owners: dict[str, Option]) -> str:
    """Explain an option, given each sampler's declaration of it. Those that agree share a text."""
    samplers: dict[str, list[str]] = {}
    for sampler, option in owners.items():
        samplers.setdefault(option.help, []).append(sampler)
    return " ".join(f"{', '.join(names)}: {meaning}" for meaning, names in samplers.items())
