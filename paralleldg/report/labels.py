"""Fitting users' labels into a picture or a line of text.

A *fork* of a label is a place where it first differs from some other label. A shortened label keeps
its forks, so that it names one variable. It may lose the end of a word, but it keeps the word's
start, since "helpful" is no short form of "unhelpful". It splits no run of digits, and gives
room to English negations first. No short text can keep every meaning, so the report and the
terminal also give the whole labels.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, takewhile
from typing import TypeAlias

from rich.cells import cell_len

Span: TypeAlias = tuple[int, int]  # the start and the end of a part of a label

_LONGEST_LABEL = 22  # in the widths of a Latin letter
_LEAST_HEAD = 6  # letters that are kept of a label's start, if there is room
_LEAST_PART = 3  # letters of a word, below which they would say nothing
_LONGEST_WORD = 12  # letters before a fork; more are taken for words that were run together
_UNSPACED = "\u3040-\u9fff"  # Chinese and Japanese characters, each of which counts as a word
# With its sign, its decimals and its thousands. A range or a date counts as one number.
_NUMBER = re.compile(r"(?:(?<!\w)[-+\N{MINUS SIGN}]?\.?)?\d+(?:[-.,:/\N{EN DASH}]\d+| \d{3}\b)*")
_NEGATION = re.compile(
    r"(?<![^\W_])(?:no[nrt]?|none|nothing|never|neither|without|cannot|[a-z]+n['\u2019]t)(?![^\W_])",
    re.IGNORECASE,
)
_WORD_START = re.compile(
    rf"""^
    | (?<=[\s_;|/])[^\s_;|/]
    | (?<=\w\.)[^\W\d] | (?<=[^\W\d]\.)\d  # dotted.names.1
    | (?<=[a-z\d])[A-Z](?=[a-z]) | (?<=[a-z]{{3}})\d  # camelCase1
    | [{_UNSPACED}] | (?<=[{_UNSPACED}])\S""",
    re.VERBOSE,
)


def short_labels(
    labels: Sequence[str], longest: int = _LONGEST_LABEL, mark: str = "\N{HORIZONTAL ELLIPSIS}"
) -> dict[str, str]:
    """Map each label to a short text, and keep the texts distinct.

    `mark` stands for each part that is left out. A text is wider than `longest` only if it would
    otherwise be empty, or the same as another.
    """
    forks = _forks(labels)
    texts = dict.fromkeys(labels, "")
    unclear = list(texts)
    while unclear:
        texts |= {label: _shortened(label, forks[label], longest, mark) for label in unclear}
        counts = Counter(texts.values())
        unclear = [label for label, text in texts.items() if counts[text] > 1 and text != label]
        longest += 2
    return texts


def _forks(labels: Sequence[str]) -> dict[str, list[int]]:
    """Return the positions of each label's forks, from first to last."""
    forks: dict[str, list[int]] = {label: [] for label in labels}
    groups = [list(forks)]
    while groups:
        group = groups.pop()
        if len(group) > 1:
            fork = len(list(takewhile(lambda at: len(set(at)) == 1, zip(*group, strict=False))))
            branches = defaultdict(list)
            for label in group:
                forks[label].append(fork)
                branches[label[fork : fork + 1]].append(label)
            groups += branches.values()
    return forks


def _shortened(label: str, forks: list[int], longest: int, mark: str) -> str:
    """Return as much of a label as fits, taking its most telling parts first."""
    if cell_len(label) <= longest:
        return label
    cuts = _cuts(label)
    kept: list[Span] = []
    for start, end in _telling_parts(label, forks, cuts, longest - len(mark)):
        least = min(end, start + _LEAST_PART)
        for cut in reversed([cut for cut in cuts if least <= cut <= min(end, start + longest)]):
            if cell_len(_joined(label, [*kept, (start, cut)], mark)) <= longest:
                kept.append((start, cut))
                break
    return _joined(label, kept, mark) if kept else label


def _cuts(label: str) -> list[int]:
    """Return the positions that split no number and no negation.

    A very long number, such as a range of positions on a chromosome, may be split at its marks.
    """
    numbers = (n for n in _NUMBER.finditer(label) if len(n[0]) <= _LONGEST_WORD)
    wholes = chain(numbers, re.finditer(r"\d+", label), _NEGATION.finditer(label))
    inside = {place for whole in wholes for place in range(whole.start() + 1, whole.end())}
    return [cut for cut in range(len(label) + 1) if cut not in inside]


def _telling_parts(label: str, forks: list[int], cuts: list[int], room: int) -> Iterator[Span]:
    """Yield the parts of a label in the order in which they deserve room.

    `cuts` are the positions at which the label may be cut. If its negations and all its words with
    a fork end within the `room`, the label's start is the only part.
    """
    starts = sorted({word.start() for word in _WORD_START.finditer(label)}.intersection(cuts))
    forked = [_up_to_fork(label, fork, starts, cuts) for fork in forks]
    words = [(start, next((s for s in starts if s >= end), len(label))) for start, end in forked]
    negations = [negation.span() for negation in _NEGATION.finditer(label)]
    if any(cell_len(label[:end].rstrip(" _")) > room for _, end in words + negations):
        numbers = [start for start, _ in forked if start and _NUMBER.match(label, start)]
        yield from negations
        yield from forked
        yield from (word for word in reversed(words) if word[0])
        yield 0, _LEAST_HEAD
        # A number keeps the word before it, as in "item 2", and a word keeps those after it.
        yield from ((max(s for s in starts if s < number), number) for number in numbers)
        last = max(start for start, _ in forked + negations)
        if last not in numbers:
            yield last, len(label)
    yield 0, len(label)


def _up_to_fork(label: str, fork: int, starts: list[int], cuts: list[int]) -> Span:
    """Return the part from the start of a fork's word to just after the fork.

    A fork just after a number belongs to that number, since it may tell 1 from 10.
    """
    fork = min(fork, len(label) - 1)
    within = fork - 1 if label[:fork][-1:].isdigit() else fork
    start = max(start for start in starts if start <= within)
    if within - start > _LONGEST_WORD:
        start = max(cut for cut in cuts if cut <= within)
    return start, min(cut for cut in cuts if cut > fork)


def _joined(label: str, parts: list[Span], mark: str) -> str:
    """Return these parts of a label, with the mark for each gap. A tiny gap is filled."""
    pieces, position = [""], 0
    for start, end in [*sorted(parts), (len(label), len(label))]:
        if cell_len(label[position:start]) > max(len(mark), _LEAST_PART):
            pieces[-1] = pieces[-1].rstrip(" _")
            pieces.append(label[start:end])
        else:
            pieces[-1] += label[position:end]
        position = max(position, end)
    return mark.join(pieces)
