"""The style that all Matplotlib figures share: theme, fonts, legends and a colour per sampler.

Math text is off, so that a user's label is drawn as it is written. A series is one line or group in
a study's figure, and its engine is the program that produced it.
"""

import itertools
from collections import Counter
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font
from matplotlib.lines import Line2D

# seaborn's palettes "colorblind" and "dark", with black for the first's yellow, which is too pale
# for a line. They stand here as values because importing seaborn takes over a second.
_PALETTE = (
    *("#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"),
    *("#ca9161", "#fbafe4", "#949494", "#1a1a1a", "#56b4e9"),
    *("#001c7f", "#b1400d", "#12711c", "#8c0800", "#591e71"),
    *("#592f0d", "#a23582", "#3c3c3c", "#b8850a", "#006374"),
)
_THEME: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "grid.color": ".92",
    "font.sans-serif": ["Arial", "DejaVu Sans"],
    "lines.linewidth": 1.2,
    "lines.markersize": 4.8,
    **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 1.0),
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 10.5),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 9.5),
    **dict.fromkeys(["xtick.major.pad", "ytick.major.pad"], 7),
    "legend.frameon": True,
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
}
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^v"


class SeriesStyle(NamedTuple):
    """The legend label, colour, dashes and marker of one series."""

    label: str
    colour: Any
    dashes: str
    marker: str

    def marked(self, mark: str) -> "SeriesStyle":
        return self._replace(label=self.label + mark)

    def line(self) -> dict[str, Any]:
        """Return the keyword arguments that give a Matplotlib line this style."""
        return {"color": self.colour, "ls": self.dashes, "marker": self.marker, "label": self.label}


def _fonts_for(labels: Iterable[str]) -> list[str]:
    """Return the installed font families that are needed to draw the labels' characters.

    Matplotlib's own font, DejaVu Sans, is tried first. Others supply the characters that it lacks.
    """
    missing = set(map(ord, "".join(labels)))
    families = []
    fonts = sorted(
        fontManager.ttflist, key=lambda f: (f.name != "DejaVu Sans", "Sans" not in f.name, f.name)
    )
    for font in fonts:
        if missing and "Last Resort" not in font.name:
            with suppress(OSError, RuntimeError):
                if supplied := set(filter(get_font(font.fname).get_char_index, missing)):
                    missing -= supplied
                    families.append(font.name)
    return families


def theme(labels: Iterable[str] = ()) -> AbstractContextManager[Any]:
    """Return the context of settings in which figures with these labels are drawn and saved."""
    fonts: dict[Any, Any] = {"font.family": ["sans-serif", *_fonts_for(labels)]}
    return mpl.rc_context({**style.library["seaborn-v0_8-whitegrid"], **_THEME, **fonts})


def log_axis(axis: Any) -> None:
    """Label a logarithmic axis in plain numbers, since math text is off."""
    axis.set_major_formatter(mpl.ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    low, high = axis.get_view_interval()
    narrow = bool(high < 30 * low)
    axis.set_minor_locator(mpl.ticker.LogLocator(subs=(2, 3, 5) if narrow else (2, 4, 6, 8)))
    axis.set_minor_formatter(
        mpl.ticker.FuncFormatter(lambda value, _: f"{value:g}" if narrow else "")
    )


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.4), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, row by row. `size` is that of one panel, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def looks(
    series: Iterable[tuple[str, str, str]], samplers: Iterable[str]
) -> dict[str, SeriesStyle]:
    """Choose a style for each series, and return the styles by the series' names.

    Variants of a sampler share its colour, and differ by dashes and markers.

    Args:
        series: The name, sampler and engine of each series.
        samplers: The samplers whose colours are fixed, in the palette's order. Other methods get
            free colours, but not the first, which is close to the tenth.
    """
    drawn = list(dict.fromkeys(series))
    used = Counter[str]()
    styles = {}
    methods = dict.fromkeys(sampler for _, sampler, _ in drawn)
    places = {sampler: place for place, sampler in enumerate(samplers) if sampler in methods}
    free = (place for place in itertools.count(1) if place not in places.values())
    places |= {method: next(free) for method in methods if method not in places}
    for name, sampler, engine in drawn:
        styles[name] = SeriesStyle(
            name if engine == "paralleldg" else f"{name} [{engine}]",
            _PALETTE[places[sampler] % len(_PALETTE)],
            _DASHES[used[sampler] % len(_DASHES)],
            _MARKERS[used[sampler] % len(_MARKERS)],
        )
        used[sampler] += 1
    return styles


def engine_note(engines: Iterable[str]) -> str:
    """Return the note that the engine is paralleldg, unless a label names another in brackets."""
    others = set(engines) - {"paralleldg"}
    return "Engine: paralleldg" + (", unless in brackets" if others else "")


def legend_below(
    figure: Figure, drawn: Iterable[SeriesStyle], engines: Iterable[str], columns: int
) -> None:
    """Add a legend of these series below the figure, with the note on engines as its title."""
    figure.legend(
        handles=[Line2D([], [], **look.line()) for look in drawn],
        title=engine_note(engines),
        loc="outside lower center",
        ncols=columns,
        fontsize=8,
        title_fontsize=8,
        handlelength=3,
    )
