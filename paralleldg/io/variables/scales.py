"""Finding the order of categories that are written as words, such as never, sometimes and often."""

import re
from collections.abc import Sequence

from paralleldg.io.reading.numbers import is_class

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
NO_ANSWER = re.compile(
    r"(?i)(i )?(don['\u2019]?t|do not) know|refused|no answer|not applicable|missing"
    r"|prefer not to (say|answer)"
)
_NUMBERED = re.compile(r"\(?(-?\d+)(?: ?[-=.:)] ?| )[^\d\s].*")  # such as "1 - never"


def ranks_of(words: Sequence[str], given: Sequence[Sequence[str]] = ()) -> list[float] | None:
    """Return a rank for each word, or None if the words have no known order.

    The orders that the user has `given` are tried first, and then the scales above. Last come the
    numbers with which the words begin, as in "1 - never" or "18-24", if they are all different.
    """
    folded = [" ".join(word.casefold().replace("_", " ").rstrip(".").split()) for word in words]
    own = [{word.casefold(): rank for rank, word in enumerate(order)} for order in given]
    for scale in own + _RANKS:
        for spelt in ([word.casefold() for word in words], folded):
            if all(word in scale for word in spelt):
                return [scale[word] for word in spelt]
    ranks = [_leading_number(word) for word in words]
    known = [rank for rank in ranks if rank is not None]
    return known if len(set(known)) == len(words) else None


def _leading_number(word: str) -> float | None:
    """Return the number that ranks a word such as "1 - never" or "18-24", or None.

    An open range is moved slightly, so that "<5" ranks below "5", and "5+" above it.
    """
    if numbered := _NUMBERED.fullmatch(word) if not is_class(word) else None:
        return float(numbered[1])
    if not (is_class(word) and (number := re.search(r"-?\d+(\.\d+)?", word))):
        return None
    return float(number[0]) + 1e-6 * ((word[0] in ">≥" or word[-1] == "+") - (word[0] in "<≤"))
