"""Runs the evaluation `benchmarks`, and draws its box plots."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from paralleldg.arrays import Array
from paralleldg.files import write_json
from paralleldg.report.style import (
    PAGE,
    SeriesStyle,
    log_axis,
    new_figure,
    panel_width,
    wrapped,
)
from paralleldg.study.evaluation.benchmarks.rankings import write_latex
from paralleldg.study.evaluation.benchmarks.roc_figures import draw_curves
from paralleldg.study.evaluation.benchmarks.tables import collect, write_tables
from paralleldg.study.evaluation.benchmarks.trend_figures import (
    draw_against_size,
    draw_progress,
    draw_scaling,
)
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import (
    FEWEST_FOR_SPREAD,
    curve_styles,
    engine_note,
    in_words,
    series_styles,
)
from paralleldg.study.evaluation.tables import FEWEST_EFFECTIVE
from paralleldg.study.jobs.requests import Request


class Boxes(NamedTuple):
    """A kind of box plot: the column of a table that it shows, and how."""

    name: str  # of the figure's file, or of the folder for its numbered files
    column: str
    label: str  # of the axis
    logarithmic: bool = False
    reliable: str | None = None  # the column that says whether a value can be believed
    unit: str = "run"  # what one marker stands for


_NOTE = {"va": "center", "color": "0.4", "fontsize": "x-small"}  # in a row that has no values
_PER_CHAIN = (
    Boxes("acceptance_rate", "graph_acceptance_rate", "Acceptance rate of changes to the graph"),
    Boxes("time_per_1000_steps", "seconds_per_1000_steps", "Seconds per 1,000 steps", True),
    Boxes(
        "ess_per_second",
        "ess_size_per_second",
        "Effective samples per second",
        True,
        "ess_size_reliable",
    ),
)
_PER_ESTIMATE = tuple(
    boxes._replace(unit="point on a run's ROC curve")
    for boxes in (
        Boxes("elapsed_time_joint", "time", "Seconds"),
        Boxes("elapsed_log_time_joint", "time", "Seconds", True),
        Boxes("SHD_cpdag_joint", "SHD_cpdag", "Structural Hamming distance between CPDAGs"),
        Boxes("f1_skel_joint", "F1_skel", "F1 at each point of the ROC curve"),
        Boxes("f1_pattern_joint", "F1_pattern", "F1 at each point of the ROC curve"),
    )
)


def benchmarks(request: Request, gallery: Gallery) -> None:
    """Write the tables and figures of the evaluation `benchmarks`, and a copy of the config.

    ROC curves need a true graph. Time is drawn against dimension only if the data sets come in
    three or more dimensions.
    """
    results = collect(request.runs)
    write_tables(request, results)
    write_json(request.path("config.json"), request.config)
    write_latex(request)
    estimates, chains = results.estimates, results.chains
    curves = curve_styles(request.runs)
    draw_curves(gallery, results, curves, request.options)
    styles = series_styles(request.runs)
    note = engine_note(run.engine for run in request.runs)
    for boxes in _PER_CHAIN:
        _draw_boxes(gallery, boxes, chains, styles, note, f"{boxes.name}.png", featured=True)
    for boxes in _PER_ESTIMATE:
        for _, rows in estimates.assign(series=estimates["curve"]).groupby("setting", sort=False):
            _draw_boxes(gallery, boxes, rows, curves, note, f"{boxes.name}/#.png", featured=False)
    draw_progress(gallery, results.progress, styles, note)
    draw_against_size(gallery, chains, styles, note)
    if chains["n_nodes"].nunique() > 2:
        draw_scaling(gallery, chains, styles, note)


def _draw_boxes(
    gallery: Gallery,
    boxes: Boxes,
    rows: pd.DataFrame,
    styles: dict[str, SeriesStyle],
    note: str,
    name: str,
    featured: bool,
) -> None:
    """Add a figure of box plots, with a panel for each setting and a box for each series.

    A series with few runs has only its dots. Unreliable values are drawn as small grey dots. They
    stay in the box, since they are those of the worst runs. `note` goes at the foot of the figure.
    `name` and `featured` are passed to `Gallery.add`.
    """
    settings = list(rows.groupby("setting", sort=False))
    columns = min(len(settings), 2)
    styles = {name: style for name, style in styles.items() if rows["series"].eq(name).any()}
    is_wordy = max(len(style.label) for style in styles.values()) > 20
    size = (PAGE / columns if is_wordy else panel_width(columns), 0.95 + 0.19 * len(styles))
    has_boxes = False
    figure, panels = new_figure(
        -(-len(settings) // columns), columns, size, sharex=True, sharey=True
    )
    for axes, (setting, part) in zip(panels, settings, strict=False):
        for place, (series, style) in enumerate(styles.items()):
            every = part[part["series"] == series]
            own = every[every[boxes.column] > (0 if boxes.logarithmic else -1)]
            is_boxed = len(own.filter(["seed", "mcmc_seed"]).drop_duplicates()) >= FEWEST_FOR_SPREAD
            has_boxes |= is_boxed
            if unknown := len(every) - len(own):
                text = f"{unknown} not known" if len(own) else "not known"
                axes.text(0.02, place, text, _NOTE, transform=axes.get_yaxis_transform())
            doubtful = own[boxes.reliable].eq(False).to_numpy() if boxes.reliable else False
            _draw_row(axes, own[boxes.column].to_numpy(float), doubtful, place, style, is_boxed)
        if boxes.logarithmic and part[boxes.column].gt(0).any():
            axes.set_xscale("log")
            log_axis(axes.xaxis)
        axes.grid(False, axis="y")
        axes.set_yticks(range(len(styles)), [style.label for style in styles.values()])
        axes.set(title=wrapped(in_words(str(setting)), 2.6), ylim=(len(styles) - 0.5, -0.5))
        axes.set_xlabel(boxes.label)
    for axes in panels[len(settings) :]:
        axes.set_axis_off()
    caption = f"{boxes.label}. Each marker is one {boxes.unit}."
    if has_boxes:
        caption += " A box spans the middle half of the markers, with a line at their median."
    if boxes.reliable:
        caption += (
            " The samples are of the number of edges. A small grey dot has under "
            f"{FEWEST_EFFECTIVE} of them, so its value is only rough."
        )
        note = f"Small grey dots are unreliable. {note}"
    if boxes.column.endswith(("skel", "pattern")):
        caption += gallery.truth(with_directions=boxes.column.endswith("pattern"))
    figure.supxlabel(note, fontsize="x-small", x=0.99, ha="right")
    gallery.add(figure, name, caption, featured)


def _draw_row(
    axes: Axes,
    values: Array,
    doubtful: Array | bool,
    place: int,
    style: SeriesStyle,
    is_boxed: bool,
) -> None:
    """Draw one series' row, with a marker for each run and perhaps a box plot."""
    if is_boxed:
        line = {"color": style.colour, "lw": 0.7}
        parts: dict[str, Any] = dict.fromkeys(
            ["boxprops", "whiskerprops", "capprops", "medianprops"], line
        )
        axes.boxplot(
            values,
            positions=[place],
            manage_ticks=False,
            orientation="horizontal",
            widths=0.65,
            showfliers=False,
            **parts,
        )
    places = np.full(len(values), place)
    axes.plot(
        np.where(doubtful, np.nan, values), places, ls="none", ms=3.2, alpha=0.7, **style.points()
    )
    axes.scatter(np.where(doubtful, values, np.nan), places, s=4, color="0.55", lw=0)
