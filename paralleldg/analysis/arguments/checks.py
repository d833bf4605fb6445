"""Checks on the numbers that steer a run."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from paralleldg.errors import InputError, warn
from paralleldg.samplers.options import count, is_whole

MOST_CHAINS = 256


def _is_number(value: Any, least: float, below: float) -> bool:
    return isinstance(value, Real) and least <= float(value) < below


def _is_probability(value: Any) -> bool:
    return _is_number(value, 0, 1 + 1e-12)


def _is_positive(value: Any) -> bool:
    return _is_number(value, 0, math.inf) and value > 0


# For each argument: what it must be, and the test of that.
_RULES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "chains": (f"a whole number from 1 to {MOST_CHAINS}", lambda n: is_whole(n, 1, MOST_CHAINS)),
    "seed": ("a whole number from 0", lambda n: is_whole(n, 0, math.inf)),
    "steps": (count(1).wanted, lambda n: is_whole(n, 1)),
    "threads": ("a whole number from 1", lambda n: is_whole(n, 1)),
    "burn_in": ("a fraction from 0 to below 1", lambda x: _is_number(x, 0, 1)),
    "tolerance": ("a number from 0.001 to below 0.5", lambda x: _is_number(x, 0.001, 0.5)),
    "level": ("a probability from 0.01 to 0.99", lambda x: _is_number(x, 0.01, 0.9901)),
    "min_probability": ("from 0 to 1", _is_probability),
    "threshold": ("a probability from 0 to 1", _is_probability),
    "rate": ("a share above 0 and up to 0.5", lambda x: _is_number(x, 1e-9, 0.5001)),
    "negligible": ("a size above 0 and below 1", lambda x: _is_number(x, 1e-9, 1)),
    "count": ("a whole number from 1", lambda n: is_whole(n, 1)),
    "max_strength": ("a positive number", _is_positive),
    "time_limit": ("a positive number of seconds", _is_positive),
}
_IN_WORDS = {"burn_in": "burn-in", "time_limit": "the time limit"}
_REQUIRED = ("chains", "seed", "level", "min_probability", "threshold", "rate")  # may not be None


def require_valid(key: str, value: Any) -> None:
    """Raise `InputError` unless the value meets the rule for the argument named `key`."""
    wanted, is_valid = _RULES[key]
    if not is_valid(value):
        raise InputError(f"{_IN_WORDS.get(key, key)} must be {wanted}, not {value!r}.")


def require_sense(**values: Any) -> None:
    """Check several arguments by name, and raise `InputError` at the first invalid one.

    None passes where it stands for a default.
    """
    for key, value in values.items():
        if value is not None or key in _REQUIRED:
            require_valid(key, value)


def doubt_percentage(name: str, probability: float) -> None:
    """Warn if a least probability is above 1, so that nothing can reach it."""
    if probability > 1:
        warn(f"{name} is a probability, so no edge reaches {probability:g}. Give 0.9 for 90%.")
