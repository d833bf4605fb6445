"""Finding the columns that an option names, by label or by a pattern such as Q*."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from paralleldg.errors import InputError, did_you_mean, some
from paralleldg.tables.options import items
from paralleldg.tables.reading.columns import clean_label


class Chosen(NamedTuple):
    """The labels that an option selects."""

    matched: frozenset[str]
    named: frozenset[str]  # the matched labels that were spelt out, and not found by a pattern


def choose(option: Any, labels: Sequence[str], flag: str, must_match: bool = True) -> Chosen:
    """Match an option's labels and patterns against a table's labels.

    Args:
        option: One text or several. Each is split at commas, unless it is itself a label.
        labels: The table's labels.
        flag: The option's name, for the error message.
        must_match: Whether a name that matches no column is an error.
    """
    known = set(labels)
    matched = set()
    named = set()
    for item in map(clean_label, items(option)):
        for name in [item] if item in known else filter(None, map(str.strip, item.split(","))):
            if name in known:
                named.add(name)
            elif matches := [label for label in labels if fnmatchcase(label, name)]:
                matched.update(matches)
            elif must_match:
                raise InputError(
                    f"{flag} names '{name}', which matches no column.{did_you_mean(name, labels)} "
                    f"The columns are {some(labels, 30)}."
                )
    return Chosen(frozenset(matched | named), frozenset(named))
