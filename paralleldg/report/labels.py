"""Fitting users' labels into a picture or a line of text.

A label that is too wide is cut short and numbered, as in "[3] I feel supported…". No cut can keep
a label's meaning, so whatever shows one also shows a *key*, which gives each number's whole label.
The number is the variable's place among all the variables, so it is the same everywhere.
"""

import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size

_WIDEST = 22  # in columns: a Latin letter takes one, and a Chinese character two


class ShortLabels(NamedTuple):
    """The texts that stand for the variables. `short_labels` makes them."""

    texts: dict[str, str]  # for every label, in the variables' order
    numbers: dict[str, int]  # for the labels that were cut

    def key(self, shown: Iterable[str]) -> list[str]:
        """Return the key's entries for those of these labels that were cut, by rising number."""
        cut = {(self.numbers[label], label) for label in shown if label in self.numbers}
        return [f"[{number}] {label}" for number, label in sorted(cut)]


def short_labels(
    labels: Sequence[str], widest: int = _WIDEST, mark: str = "\N{HORIZONTAL ELLIPSIS}"
) -> ShortLabels:
    """Cut and number the labels that are wider than `widest` columns, and end them with `mark`.

    A label that itself looks like a cut is numbered too, so that no two texts are the same.
    """
    texts, numbers = {label: label for label in labels}, {}
    for number, label in enumerate(labels, start=1):
        if cell_len(label) > widest or (label.startswith("[") and label.endswith(mark)):
            room = max(widest - cell_len(f"[{number}] {mark}"), 0)
            texts[label] = f"[{number}] {set_cell_size(label, room).rstrip()}{mark}"
            numbers[label] = number
    return ShortLabels(texts, numbers)


def key_lines(key: Iterable[str], columns: int) -> list[str]:
    """Break a key's entries into lines of at most so many columns, with a hanging indent."""
    lines = []
    for entry in key:
        letters = columns // max(map(cell_len, entry))  # `textwrap` takes all letters for narrow
        lines += textwrap.wrap(entry, letters, subsequent_indent="    ")
    return lines
