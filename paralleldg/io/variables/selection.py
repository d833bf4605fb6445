"""Columns as a user names them: by label, or by a pattern such as Q*."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from paralleldg.errors import InputError, did_you_mean, some
from paralleldg.io.options import items
from paralleldg.io.reading.columns import clean_label


class Chosen(NamedTuple):
    matched: frozenset[str]
    named: frozenset[str]  # those of them that were spelt out


def choose(option: Any, labels: Sequence[str], flag: str, must_match: bool = True) -> Chosen:
    known = set(labels)
    matched = set()
    named = set()
    for item in map(clean_label, items(option)):
        for name in [item] if item in known else filter(None, map(str.strip, item.split(","))):
            if name in known:
                named.add(name)
            elif found := [label for label in labels if fnmatchcase(label, name)]:
                matched.update(found)
            elif must_match:
                raise InputError(
                    f"{flag} names '{name}', which matches no column.{did_you_mean(name, labels)} "
                    f"The columns are {some(labels, 30)}."
                )
    return Chosen(frozenset(matched | named), frozenset(named))
