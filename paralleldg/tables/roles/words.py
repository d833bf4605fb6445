"""The order that a column's levels have in their own names: on a known scale, or by numbers.

A *known scale* is one of English words, such as never, sometimes and often. A label may instead
hold a code, as "Agree (4)" does. It may be a *class*, which is a range of amounts such as
"$25,000 - $49,999" or "4 or more". The ranking by numbers hardly uses the words, so it works in
any language. Labels such as "site 1" and "site 2" only name things, and get no order.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from paralleldg.tables.cast import FROM_NUMBERS, FROM_WORDS
from paralleldg.tables.numbers import is_number

# Each scale rises from left to right. A | separates ranks, and a comma words of the same rank.
# An indented line continues the scale above it.
_SCALES = """
never|almost never|very rarely|rarely,seldom|occasionally|sometimes|about half the time|fairly often
    |often,frequently|very often|usually,most of the time|almost always|always,all the time
completely disagree|strongly disagree|disagree,moderately disagree
    |somewhat disagree,slightly disagree
    |neutral,undecided,neither,neither agree nor disagree|somewhat agree,slightly agree
    |agree,moderately agree|strongly agree|completely agree
extremely dissatisfied|very dissatisfied|dissatisfied|somewhat dissatisfied
    |neutral,neither satisfied nor dissatisfied|somewhat satisfied|satisfied|very satisfied
    |extremely satisfied
extremely unlikely|very unlikely|unlikely|somewhat unlikely|neutral,neither likely nor unlikely
    |somewhat likely|likely|very likely|extremely likely
not at all|slightly,a little,a little bit|somewhat|moderately|quite a bit|very,very much,a lot
    |extremely
not at all|several days|more than half the days|nearly every day
none|very low|low|medium,middle,mid,moderate,normal,average|high|very high
none,absent|minimal,very mild|mild|moderate|severe|very severe,extreme
very poor,very bad|poor,bad|fair,average|good|very good|excellent
very small|small|medium|large|very large
never|yearly|monthly|weekly|daily
i|ii|iii|iv|v
"""
_RANKS = [
    {word: rank for rank, words in enumerate(scale.split("|")) for word in words.split(",")}
    for scale in re.sub(r"\n +", "", _SCALES).strip().splitlines()
]
_CODED = re.compile(
    r"\(?(-?\d+)\)?(?: ?[-=.:)] ?)[^\W\d].*|[^\d]*[^\W\d][^\d]*(?:[(\[]|= ?)(-?\d+)[)\]]?"
    r"|[(\[](-?\d+)[)\]] ?[^\W\d].*"
)
_COUNTED = re.compile(r"(-?\d+) [^\W\d].*")  # a code only if the codes count up
_INTERVAL = re.compile(r"[(\[]([^,]*),([^,]*)[)\]]")  # as R and pandas write a class
_NUMBER = re.compile(
    r"(?P<sign>(?<![\w%])(?<![\d%] )-)?"
    r"(?:(?P<grouped>[1-9]\d{0,2}(?:[.,' ]\d{3})+(?![.,]?\d))"
    r"|(?P<plain>\d+(?:[.,]\d+)?(?:e[-+]\d+)?))(?P<thousands>k\b)?"
)
_OPEN_END = re.compile(r"\b(or|and|oder|und|ou|et|o|y|e|of|en|eller|och|og|lub|i) \w+|\bplus\b")
_UPWARDS = re.compile(r"[>≥+]|\b(over|above|more|older|plus)\b")
_DOWNWARDS = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to)\b")
_ZERO = "none", "never", "no", "zero"
_SECONDS = {"sec": 1, "min": 60, "hou": 3600, "day": 86_400, "wee": 604_800}
_SECONDS |= {"mon": 2_629_800, "yea": 31_557_600}


def ranks_of(words: Sequence[str]) -> tuple[Sequence[float] | None, str]:
    """Return the rank of each word and the source of that order, or None and "" without one."""
    if ranks := _ranks_on_a_scale(words):
        return ranks, FROM_WORDS
    if ranks := ranks_by_numbers(words):
        return ranks, FROM_NUMBERS
    return None, ""


def _ranks_on_a_scale(words: Sequence[str]) -> list[float] | None:
    """Return each word's rank on the first known scale that has them all, or None."""
    folded = [" ".join(word.casefold().replace("_", " ").rstrip(".").split()) for word in words]
    for scale in _RANKS:
        if all(word in scale for word in folded):
            return [scale[word] for word in folded]
    return None


class _Class(NamedTuple):
    """The range of amounts that one label stands for."""

    low: float
    high: float
    lead: str  # the words and signs before its first number, such as "under"
    unit: tuple[str, ...]  # the first three letters of each word after its last number
    is_open: bool  # whether something after the number, such as "+", leaves one end open
    leaning: int = 0  # -1 or 1 if its words or signs say that it runs downwards or upwards

    @property
    def is_plain(self) -> bool:
        """Whether the label is a closed range, or just one amount."""
        return self.low < self.high or not (self.lead or self.is_open)


def ranks_by_numbers(labels: Sequence[str]) -> list[float] | None:
    """Return a rank for each label from the numbers that they hold, or None if those give none."""
    if not labels:
        return None
    folded = [re.sub("[\u2212\u2013\u2014]", "-", label.casefold()) for label in labels]
    for ranks in (codes_in, _ranks_of_classes, _ranks_with_poles):
        found = ranks(folded)
        if found is not None and len(set(found)) == len(set(folded)):
            return found
    return None


def codes_in(labels: Sequence[str]) -> list[float] | None:
    """Return the codes of labels such as "1 - never", "Agree (4)" and "3", if all have one.

    In "1 never" the number is a code only if the numbers count up. In "2 times" it is an amount,
    which shows in the labels sharing their first word.
    """
    codes = []
    must_count_up = False
    for label in labels:
        coded = _CODED.fullmatch(label) or re.fullmatch(r"(-?\d+)", label)
        must_count_up |= coded is None
        if not (coded := coded or _COUNTED.fullmatch(label)):
            return None
        codes.append(float(coded[coded.lastindex or 1]))
    first_words = [label.split()[1][:4] for label in labels if " " in label]
    are_amounts = len(first_words) > 1 and len(set(first_words)) == 1
    skips = max(codes) - min(codes) >= len(codes)
    return None if must_count_up and (skips or are_amounts) else codes


def _ranks_with_poles(labels: Sequence[str]) -> list[float] | None:
    """Rank a scale that has words only at its ends, as "not at all", 2, 3, 4, "extremely"."""
    poles = sorted({label for label in labels if not is_number(label)})
    if len(poles) != 2 or len(labels) < 3 or not (ranks := _ranks_on_a_scale(poles)):
        return None
    low, high = poles if ranks[0] < ranks[1] else poles[::-1]
    ends = {low: "-inf", high: "inf"}
    if not all(label in ends or label.lstrip("-").isdecimal() for label in labels):
        return None
    return [float(ends.get(label, label)) for label in labels]


def _ranks_of_classes(labels: Sequence[str]) -> list[float] | None:
    """Rank classes by their midpoints, if they share a unit and do not overlap.

    Only the lowest and the highest class may be open. One that ties with its neighbour, as "under
    1" does with "1", goes outside it.
    """
    parsed = [_class_of(label, in_seconds=False) for label in labels]
    if len({each.unit for each in parsed if each and each.unit}) > 1:
        parsed = [_class_of(label, in_seconds=True) for label in labels]
    classes = [each for each in parsed if each]
    if len(classes) < len(labels) or len({each.unit for each in classes} - {()}) > 1:
        return None
    numbered = [each for each, label in zip(classes, labels, strict=True) if label not in _ZERO]
    lowest = min((each.low for each in numbered), default=0.0)
    highest = max((each.high for each in numbered), default=0.0)

    def place(each: _Class) -> tuple[float, int]:
        outwards = (each.high > lowest) - (each.low < highest)
        return each.low + each.high, 0 if each.is_plain else each.leaning or outwards

    rising = sorted(set(classes), key=place)
    leads_of_ranges = {each.lead for each in classes if each.low < each.high}
    inner = rising[2:-1] if len(numbered) < len(classes) else rising[1:-1]  # "none", "under 5", ...
    if not all(each.is_plain or each.lead in leads_of_ranges for each in inner):
        return None
    if any(a.high > b.low or place(a) == place(b) for a, b in pairwise(rising)):
        return None
    return [float(rising.index(each)) for each in classes]


def _class_of(label: str, in_seconds: bool) -> _Class | None:
    """Read a label as a class, or return None if it has no number or more than two.

    With `in_seconds`, amounts of time in English units are converted, so that they can be compared.
    """
    if label in _ZERO:
        return _Class(0.0, 0.0, "", (), False)
    if interval := _INTERVAL.fullmatch(label):
        label = f"{interval[1]} to {interval[2]}"
    label = re.sub(r"[$€£¥]", "", label)
    numbers = list(_NUMBER.finditer(label))
    if not 1 <= len(numbers) <= 2:
        return None
    tail = label[numbers[-1].end() :]
    unit = tuple(word[:3] for word in re.findall(r"[^\W\d]+", _OPEN_END.sub("", tail)))
    amounts = list(map(_amount, numbers))
    if in_seconds and unit[:1] and unit[0] in _SECONDS:
        own_unit = label[numbers[0].end() :].lstrip()[:3]
        amounts[0] *= _SECONDS.get(own_unit, _SECONDS[unit[0]])
        amounts[1:] = [amount * _SECONDS[unit[0]] for amount in amounts[1:]]
        unit = ("sec", *unit[1:])
    if numbers[-1]["thousands"] and not numbers[0]["thousands"] and amounts[0] * 1000 < amounts[-1]:
        amounts[0] *= 1000  # as in "10-20k"
    if amounts[0] > amounts[-1]:
        return None
    is_open = "+" in tail or bool(_OPEN_END.search(tail))
    leaning = bool(_UPWARDS.search(label)) - bool(_DOWNWARDS.search(label))
    lead = label[: numbers[0].start()].strip()
    return _Class(amounts[0], amounts[-1], lead, unit, is_open, leaning)


def _amount(number: re.Match[str]) -> float:
    """Return the value of a number that `_NUMBER` has matched."""
    digits = re.sub(r"\D", "", number["grouped"] or "") or number["plain"].replace(",", ".")
    return float((number["sign"] or "") + digits) * (1000 if number["thousands"] else 1)
