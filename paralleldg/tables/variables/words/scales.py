"""Known scales of English words, such as never, sometimes and often."""

import re
from collections.abc import Sequence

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


def ranks_on_a_scale(words: Sequence[str]) -> list[float] | None:
    """Return each word's rank on the first known scale that has them all, or None."""
    folded = [" ".join(word.casefold().replace("_", " ").rstrip(".").split()) for word in words]
    for scale in _RANKS:
        if all(word in scale for word in folded):
            return [scale[word] for word in folded]
    return None
