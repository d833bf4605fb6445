"""Fitting users' labels into a picture or a line of text."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import takewhile

from rich.cells import cell_len, chop_cells

_LONGEST_LABEL = 22  # in the widths of a Latin letter


def short_labels(
    labels: Sequence[str], longest: int = _LONGEST_LABEL, mark: str = "\N{HORIZONTAL ELLIPSIS}"
) -> dict[str, str]:
    """Map each label to a short text, and keep the texts distinct.

    A long label loses its middle, since labels often differ only at their ends. Labels that would
    then look alike show the words in which they differ instead. If that does not part them either,
    each also gets its position among the labels.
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
                texts[label] = f"{mark}{chop_cells(words or ' ', longest - 2 * len(mark))[0]}{mark}"
    counts = Counter(texts.values())
    return {
        label: texts[label]
        if counts[texts[label]] == 1
        else f"{_without_middle(label, longest - len(f' #{place}'), mark)} #{place}"
        for place, label in enumerate(labels, start=1)
    }


def _without_middle(label: str, longest: int, mark: str) -> str:
    """Cut the middle out of a label, if it is too long."""
    if cell_len(label) <= longest:
        return label
    kept = max(longest * len(label) // cell_len(label) - len(mark), 3)
    return f"{label[: kept - kept // 3]}{mark}{label[-(kept // 3) :]}"


def _differing_words(labels: list[str]) -> list[str]:
    """Return each label without the beginning and the end that all of them share."""

    def shared_length(texts: list[str]) -> int:
        columns = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
        shared = "".join(letters[0] for letters in columns)
        whole_words = max(shared.rfind(" "), shared.rfind("_")) + 1
        return whole_words or len(shared.rstrip("0123456789.,-"))  # a number is never split

    start = shared_length(labels)
    end = shared_length([label[start:][::-1] for label in labels])
    return [label[start : len(label) - end] for label in labels]
