"""The limits on a config. Each is checked by counting, before what it counts is made.

They are well above what real studies need. `config/README.md` lists them for users.
"""

from typing import Any

from paralleldg.errors import InputError

DEEPEST = 50  # lists and objects inside one another
MOST_VALUES = 1_000_000  # in a config, with a YAML alias counted at each use
MOST_POINTS = 100_000  # of the grids of all the objects of one kind
MOST_JOBS = 250_000
MOST_ESTIMATES = 5_000_000  # graphs that are estimated: one for each point of a grid and data set
MOST_CELLS = 500_000_000  # of one simulated data set


def require_at_most(most: int, count: int, what: str, remedy: str) -> None:
    """Refuse a count above a limit. `what` names the things, with {} for their number."""
    if count > most:
        raise InputError(f"{what.replace('{}', f'{count:,}')}, and the limit is {most:,}. {remedy}")


def require_modest(config: Any) -> None:
    """Refuse a config that nests too deeply or has too many values, without recursion."""
    waiting, count = [(config, 1)], 0
    while waiting:
        value, depth = waiting.pop()
        inside = list(value.values()) if isinstance(value, dict) else value
        if isinstance(inside, list):
            count += len(inside)
            if depth > DEEPEST:
                raise too_deep()
            if count > MOST_VALUES:
                raise InputError(f"Config: it has over {MOST_VALUES:,} values. Split the study.")
            waiting += [(each, depth + 1) for each in inside]


def too_deep() -> InputError:
    return InputError(f"Config: its lists and objects nest over {DEEPEST} deep. Flatten them.")
