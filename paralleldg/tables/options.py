"""The options that say how a table is read, and the forms that their values may take."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from paralleldg.errors import InputError, did_you_mean, some
from paralleldg.samplers.options import is_whole
from paralleldg.tables.sheet import clean_label

_MOST_SKIPPED = 10_000_000


@dataclass(frozen=True)
class Reading:
    """The options for reading a table, which `read_table` describes.

    An option of layout that is None is detected. Only `keeps_empty_rows` is not an argument of
    `read_table`.
    """

    header: bool | None = None
    row_names: bool | None = None
    levels_row: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_lines: Any = None
    transpose: bool = False
    columns: Any = None
    exclude: Any = None
    adjust_for: Any = None
    weights: Any = None
    observations: int | None = None
    missing_values: Any = None
    level_order: Any = None
    differences: bool = False
    log_ratio: Any = None
    drop_missing: bool = False
    allow_constant: bool = False
    nominal: Any = None
    composition: Any = None
    keeps_empty_rows: bool = False  # whether a line such as ",,," is a row of missing cells

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.observations is not None and not is_whole(self.observations, 3):
            raise InputError(
                f"observations must be a whole number from 3, not {self.observations!r}."
            )

    @classmethod
    def from_keywords(cls, function: str, options: Mapping[str, Any]) -> "Reading":
        """Make the options from a function's spare keywords, and refuse an unknown one by name."""
        known = [field.name for field in fields(cls)]
        if unknown := sorted(options.keys() - set(known)):
            hint = did_you_mean(unknown[0], known, 0.8) or " Leave it out."
            raise InputError(f"{function} has no argument '{unknown[0]}'.{hint}")
        return cls(**options)

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Reading":
        """Make the options from those of a function's arguments that have their names."""
        return cls(
            **{each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        )

    def given(self) -> dict[str, Any]:
        """Return the options that are set, by name, as values that JSON can hold."""
        values = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        return {
            name: _plain(value)
            for name, (value, default) in values.items()
            if value is not default and value is not None
        }

    @property
    def skipped_lines(self) -> frozenset[int]:
        """The line numbers that `skip_lines` names, with ranges such as 17-20 written out."""
        lines: set[int] = set()
        for part in split_items(self.skip_lines):
            span = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
            first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
            if not 1 <= first <= last < first + _MOST_SKIPPED:
                raise InputError(f"--skip-lines takes lines such as 1,17-20, not '{part}'.")
            lines.update(range(first, last + 1))
        return frozenset(lines)


def _plain(value: Any) -> Any:
    """Convert an option's value to the dictionaries, lists, text and integers that JSON holds."""
    if isinstance(value, Mapping):
        return {str(key): items(each) for key, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(_plain, value))
    return value if isinstance(value, str | int) else str(value)


def items(option: Any) -> list[str]:
    """Return an option's one value, or its several, as a list of strings. None gives no items."""
    if option is None:
        return []
    is_several = isinstance(option, Iterable) and not isinstance(option, str)
    return [str(each) for each in (option if is_several else [option])]


def split_items(option: Any) -> list[str]:
    """Return an option's items, split further at commas and stripped, without blank ones."""
    return [part.strip() for item in items(option) for part in item.split(",") if part.strip()]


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
