"""Fitting users' labels into a picture or a line of text."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import takewhile

from rich.cells import cell_len, chop_cells

_LONGEST_LABEL = 22  # in the widths of a Latin letter
_LEAST_HEAD = 6  # letters of a label's start, below which they would say nothing
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_UNSPACED = "\u3040-\u9fff"  # Chinese and Japanese characters, each of which counts as a word
# A number, a word or a symbol. The capitals of camelCase start new words.
_WORD = re.compile(rf"{_NUMBER.pattern}|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z{_UNSPACED}]+|[^\s_.]")


def short_labels(
    labels: Sequence[str], longest: int = _LONGEST_LABEL, mark: str = "\N{HORIZONTAL ELLIPSIS}"
) -> dict[str, str]:
    """Map each label to a short text, and keep the texts distinct.

    A long label loses its middle, since labels often differ only at their ends. Labels that would
    then look alike show the words in which they differ, after their start if there is room. If that
    does not part them either, each also gets its position among the labels.
    """
    alike = defaultdict(list)
    for label in labels:
        alike[_without_middle(label, longest, mark)].append(label)
    texts = {}
    for text, group in alike.items():
        if len(group) == 1:
            texts[group[0]] = text
        else:
            for label, words in zip(group, _differing_words(group), strict=True):
                middle = f"{mark}{_head(words, longest - 2 * len(mark))}{mark}"
                room = longest - cell_len(middle)
                texts[label] = (_head(label, room) if room >= _LEAST_HEAD else "") + middle
    counts = Counter(texts.values())
    return {
        label: texts[label]
        if counts[texts[label]] == 1
        else f"{_without_middle(label, longest - len(f' #{place}'), mark)} #{place}"
        for place, label in enumerate(labels, start=1)
    }


def _before_number(text: str, cut: int) -> int:
    """Move a cut to the start of the number that it would split, since 1 is no short form of 10."""
    return next((n.start() for n in _NUMBER.finditer(text) if n.start() < cut < n.end()), cut)


def _head(text: str, room: int) -> str:
    """Return the start of a text that fits the room."""
    fitting = chop_cells(text, room)[0] if text and room > 0 else ""
    return text[: _before_number(text, len(fitting))]


def _without_middle(label: str, longest: int, mark: str) -> str:
    """Cut the middle out of a label, if it is too long."""
    if cell_len(label) <= longest:
        return label
    kept = max(longest * len(label) // cell_len(label) - len(mark), 3)
    cut = len(label) - kept // 3
    whole = label[_before_number(label, cut) :]
    tail = whole if len(whole) < kept else label[cut:]  # unless the number itself is too long
    return f"{label[: _before_number(label, kept - len(tail))]}{mark}{tail}"


def _differing_words(labels: list[str]) -> list[str]:
    """Return each label without the first and last words that all of them share.

    A number keeps the word before it, as in "item 2".
    """

    def shared(rows: list[list[re.Match[str]]]) -> int:
        columns = zip(*rows, strict=False)
        return len(list(takewhile(lambda words: len({w[0] for w in words}) == 1, columns)))

    rows = [list(_WORD.finditer(label)) for label in labels]
    start = shared(rows)
    end = shared([row[start:][::-1] for row in rows])
    if start and all(row[start][0][0].isdigit() for row in rows if row[start:]):
        start -= 1
    kept = (row[start : len(row) - end] for row in rows)
    return [words[0].string[words[0].start() : words[-1].end()] if words else "" for words in kept]
