"""How a study's figures show each method: its colour, its marker and its name in plain words.

A *series* is one line or row of a figure. A method has several if its settings vary. Its *engine*
is the program that ran it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from paralleldg.report.style import SeriesStyle
from paralleldg.study.jobs.requests import Run

FEWEST_FOR_SPREAD = 5  # runs, below which a box plot or a bar of quantiles would mislead
_OURS = "paralleldg"
# Colours are from the palettes of Okabe and Ito and of Paul Tol, which allow for colour blindness.
# No two samplers share a marker, so they can be told apart in grey too.
_MARKS = {
    "parallel": ("#0072b2", "o"),
    "single-move": ("#56b4e9", "s"),
    "checkerboard": ("#332288", "D"),
    "gg99": ("#d55e00", "^"),
    "gt13-s": ("#e69f00", "v"),
    "gt13-m": ("#882255", "<"),
    "o19": ("#888888", "X"),
    "local": ("#009e73", "P"),
    "gibbs": ("#cc79a7", "*"),
    "tempered": ("#000000", "d"),
    "mpl": ("#999933", ">"),
    "spike-slab": ("#aa4499", "p"),
}
# Other methods get filled shapes too, given by their corners, since a line hides a thin marker.
_HOURGLASS = (-1, -1), (1, -1), (-1, 1), (1, 1), (-1, -1)
_UPRIGHT_BAR = (-0.3, -1), (0.3, -1), (0.3, 1), (-0.3, 1), (-0.3, -1)
_BOW_TIE = (-1, -1), (-1, 1), (1, -1), (1, 1), (-1, -1)
_RISING_BAR = (-1, -1), (-0.3, -1), (1, 1), (0.3, 1), (-1, -1)
_ARROWHEAD = (-1, -1), (0, -0.1), (1, -1), (0, 1), (-1, -1)
_FALLING_BAR = (1, -1), (0.3, -1), (-1, 1), (-0.3, 1), (1, -1)
_OTHER_MARKS = (
    ("#117733", _HOURGLASS),
    ("#ee3377", _UPRIGHT_BAR),
    ("#664400", _BOW_TIE),
    ("#44aa99", _RISING_BAR),
    ("#555555", _ARROWHEAD),
    ("#6699cc", _FALLING_BAR),
)
_DASHES = "-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))
_KEYS = {  # each key's phrase, with {} for the value
    "M": "{} steps",
    "n_samples": "{} steps",
    "burnin_frac": "burn-in {}",
    "budget": "{} s",
    "mcmc_estimator": "{} estimate",
    "mcmc_seed": "seed {}",
    "n_particles": "{} particles",
    "max_clique": "cliques up to {}",
    "margins": "{}",
    "levels": "{} levels",
    "p": "p = {}",
    "n": "n = {}",
}
_KEY_AND_VALUE = re.compile(r",? (\w+)=(\S+?)(?=,? |$)")
_UNDERSCORE = re.compile(r"_(?![\w-]*\.[A-Za-z])")  # outside the name of a file


def in_words(name: str) -> str:
    """Return a series' or a setting's name for a reader: "gg99 M=5000" as "gg99, 5,000 steps"."""

    def phrase(pair: re.Match[str]) -> str:
        key, value = pair.groups()
        value = f"{int(value):,}" if value.isdecimal() and len(value) > 3 else value
        return ", " + (_KEYS[key].format(value) if key in _KEYS else f"{key} {value}")

    return _UNDERSCORE.sub(" ", _KEY_AND_VALUE.sub(phrase, name))


def series_styles(runs: Sequence[Run]) -> dict[str, SeriesStyle]:
    """Return the style of each series of these runs, by its name."""
    return _styles((run.series, run) for run in runs)


def curve_styles(runs: Sequence[Run]) -> dict[str, SeriesStyle]:
    """Return the style of each ROC curve of these runs, by its name."""
    return _styles((estimate.curve, run) for run in runs for estimate in run.estimates)


def _styles(named: Iterable[tuple[str, Run]]) -> dict[str, SeriesStyle]:
    """Give each name its method's colour and marker. Variants differ in their dashes and fill."""
    variants = Counter[tuple[object, str]]()
    styles = {}
    for name, run in named:
        if name not in styles:
            mark = _MARKS.get(run.sampler) or _OTHER_MARKS[run.place % len(_OTHER_MARKS)]
            variant = variants[mark, run.dataset.title]
            variants[mark, run.dataset.title] += 1
            label = in_words(name) if run.engine == _OURS else f"{in_words(name)} [{run.engine}]"
            dashes = _DASHES[variant % len(_DASHES)]
            is_hollow = (variant + variant // len(_DASHES)) % 2 == 1
            styles[name] = SeriesStyle(label, mark[0], dashes, mark[1], is_hollow)
    return styles


def engine_note(engines: Iterable[str]) -> str:
    """Return the note on whose programs ran, which is the title of a legend."""
    if set(engines) <= {_OURS}:
        return "As implemented in paralleldg"
    return "Run by paralleldg, or by the program in brackets"
