"""The style that all Matplotlib figures share: theme, fonts, sizes and legends.

Math text is off, so that a user's label is drawn as it is written.
"""

import textwrap
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple, cast

import matplotlib as mpl
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font
from matplotlib.lines import Line2D

from paralleldg.report.labels import key_lines

COLUMN, PAGE = 3.5, 7.2  # a journal's widths in inches: of one column, and of two
PRINT_SIZE = 8.0  # points; the font size of a figure that is drawn at the size it is printed
_LEGEND_ROW = 0.16  # inches
_KEY_SIZE = 7  # points; the font size of a key to cut labels
_THEME: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "grid.color": ".92",
    "font.sans-serif": ["Arial", "DejaVu Sans"],
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], "small"),
    "legend.title_fontsize": "small",
    "pdf.fonttype": 42,  # TrueType, which journals ask for, and which keeps text as text
    "legend.frameon": True,
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
}


class SeriesStyle(NamedTuple):
    """The legend label, colour, dashes and marker of one series."""

    label: str
    colour: Any
    dashes: Any
    marker: Any  # Matplotlib's name for it, or the corners of its shape
    is_hollow: bool = False

    def marked(self, mark: str) -> "SeriesStyle":
        return self._replace(label=self.label + mark)

    def line(self) -> dict[str, Any]:
        """Return the keyword arguments that give a Matplotlib line this style."""
        return {"ls": self.dashes, "label": self.label, **self.points()}

    def points(self) -> dict[str, Any]:
        """Return the keyword arguments that give a Matplotlib line this style's markers."""
        fill = "white" if self.is_hollow else self.colour
        return {"color": self.colour, "marker": self.marker, "mfc": fill, "mew": 0.7}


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


def theme(labels: Iterable[str] = (), font_size: float = 10.5) -> AbstractContextManager[Any]:
    """Return the context of settings in which figures with these labels are drawn and saved."""
    fonts: dict[Any, Any] = {
        "font.family": ["sans-serif", *_fonts_for(labels)],
        "font.size": font_size,
    }
    return mpl.rc_context({**style.library["seaborn-v0_8-whitegrid"], **_THEME, **fonts})


def log_axis(axis: Any) -> None:
    """Label a logarithmic axis in plain numbers, since math text is off."""
    axis.set_major_formatter(mpl.ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    low, high = axis.get_view_interval()
    narrow = bool(high < (30 if axis.axis_name == "x" else 300) * low)  # labels need less height
    axis.set_minor_locator(mpl.ticker.LogLocator(subs=(2, 5) if narrow else (2, 4, 6, 8)))
    axis.set_minor_formatter(
        mpl.ticker.FuncFormatter(lambda value, _: f"{value:g}" if narrow else "")
    )


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels, row by row. `size` is that of one panel, in inches.

    By default one panel is as wide as a journal's column, and several fill its page.
    """
    width, height = size or (panel_width(columns), 0.8 * panel_width(columns))
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def panel_width(columns: int) -> float:
    """Return the width at which one panel fills a journal's column, or several fill its page."""
    return COLUMN if columns == 1 else PAGE / columns


def wrapped(text: str, inches: float = COLUMN) -> str:
    """Break a title into lines that fit this width at the printed size."""
    return "\n".join(textwrap.fill(line, int(13 * inches)) for line in text.split("\n"))


def legend_below(figure: Figure, drawn: Iterable[SeriesStyle], title: str | None = None) -> None:
    """Add a legend of these series below the panels, and make the figure taller to hold it."""
    handles = [Line2D([], [], **style.line()) for style in drawn]
    if not handles:
        return
    entry = 0.5 + 0.054 * max(len(str(handle.get_label())) for handle in handles)
    columns = min(max(int(figure.get_figwidth() / entry), 1), len(handles))
    rows = -(-len(handles) // columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * (rows + bool(title)) + 0.1)
    figure.legend(
        handles=handles,
        title=title,
        loc="outside lower center",
        ncols=-(-len(handles) // rows),
        handlelength=2.6,
        columnspacing=1.0,
        frameon=False,
    )


def key_below(axes: Axes, key: Sequence[str], may_grow: bool) -> None:
    """Write the key to a panel's cut labels. Call this after adding any legend.

    If `may_grow`, the figure gains a strip at its foot for the key. A caller's own figure keeps its
    size, and the key hangs below the panel.
    """
    if not key:
        return
    figure = cast(Figure, axes.get_figure(root=True))
    points_across = 72 * (figure if may_grow else axes).bbox.width / figure.dpi
    lines = key_lines(key, max(int(points_across / (0.58 * _KEY_SIZE)), 20))
    text = "\n".join(lines)
    if may_grow:
        top = _add_strip(figure, 1.25 * _KEY_SIZE * (len(lines) + 1) / 72)
        figure.text(0.02, top, text, va="top", fontsize=_KEY_SIZE)
        return
    left: Any = axes.yaxis.get_tightbbox if axes.axison else axes
    above: Any = axes.get_legend() or axes.xaxis.get_tightbbox
    place: dict[str, Any] = {"xycoords": (left, above), "textcoords": "offset points"}
    axes.annotate(text, (0, 0), (0, -_KEY_SIZE), va="top", fontsize=_KEY_SIZE, **place)
    axes.set_anchor("S")  # or a constrained layout leaves too little room below a fixed shape


def _add_strip(figure: Figure, inches: float) -> float:
    """Add an empty strip below all that a figure holds, and return its share of the new height."""
    figure.set_figheight(figure.get_figheight() + inches)
    share = inches / figure.get_figheight()
    bottom = share
    for legend in figure.legends:  # once it is moved, the layout no longer makes room for it
        legend.set_bbox_to_anchor((0, share, 1, 1 - share))
        bottom += legend.get_window_extent().height / figure.bbox.height
    if figure.get_constrained_layout():
        figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
    else:
        for axes in figure.axes:
            x, y, wide, tall = axes.get_position(original=True).bounds
            axes.set_position((x, share + y * (1 - share), wide, tall * (1 - share)))
    return share
