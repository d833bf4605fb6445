"""Runs the evaluation `benchmarks`, and draws its figures other than the ROC curves."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from paralleldg.arrays import Array
from paralleldg.files import write_json
from paralleldg.report.style import (
    PAGE,
    SeriesStyle,
    legend_below,
    log_axis,
    new_figure,
    panel_width,
    wrapped,
)
from paralleldg.study.evaluation.benchmarks.roc_figures import draw_curves
from paralleldg.study.evaluation.benchmarks.tables import collect, roc_table, write_tables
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
        Boxes(
            "SHD_cpdag_joint", "SHD_cpdag", "Structural Hamming distance of decomposable estimates"
        ),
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
    estimates, chains, progress, _ = results
    curves = curve_styles(request.runs)
    if any(run.dataset.graph_path for run in request.runs):
        with_truth = estimates[estimates["true_n_edges_skel"].notna()]
        draw_curves(gallery, with_truth, roc_table(with_truth), curves, request.options)
    styles = series_styles(request.runs)
    note = engine_note(run.engine for run in request.runs)
    for boxes in _PER_CHAIN:
        _draw_boxes(gallery, boxes, chains, styles, note, f"{boxes.name}.png", featured=True)
    for boxes in _PER_ESTIMATE:
        for _, rows in estimates.assign(series=estimates["curve"]).groupby("setting", sort=False):
            _draw_boxes(gallery, boxes, rows, curves, note, f"{boxes.name}/#.png", featured=False)
    if len(progress):
        _draw_progress(gallery, progress, styles, note)
    if chains["n_nodes"].nunique() > 2:
        _draw_scaling(gallery, chains, styles, note)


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

    A series with few runs has only its dots. Unreliable values are left out of the boxes, and drawn
    as small grey dots. `note` goes at the foot of the figure.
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
        values = part.dropna(subset=boxes.column)
        unknown = set(part["series"]) - set(values["series"])
        if boxes.reliable:
            doubtful = values[boxes.reliable].eq(False)
            places = [list(styles).index(series) for series in values["series"][doubtful]]
            axes.scatter(values[boxes.column][doubtful], places, s=4, color="0.55", lw=0)
            values = values[~doubtful]
        for place, (series, style) in enumerate(styles.items()):
            own = values[values["series"] == series]
            own = own[own[boxes.column] > 0] if boxes.logarithmic else own
            is_boxed = len(own.filter(["seed", "mcmc_seed"]).drop_duplicates()) >= FEWEST_FOR_SPREAD
            has_boxes |= is_boxed
            if series in unknown:
                axes.text(0.02, place, "not known", _NOTE, transform=axes.get_yaxis_transform())
            _draw_row(axes, own[boxes.column].to_numpy(float), place, style, is_boxed)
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
            f"{FEWEST_EFFECTIVE} of them, so it is unreliable, and is left out of the box."
        )
        note = f"Small grey dots are unreliable. {note}"
    figure.supxlabel(note, fontsize="x-small", x=0.99, ha="right")
    gallery.add(figure, name, caption, featured)


def _draw_row(axes: Axes, values: Array, place: int, style: SeriesStyle, is_boxed: bool) -> None:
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
    axes.plot(values, [place] * len(values), ls="none", ms=3.2, alpha=0.7, **style.points())


def _draw_progress(
    gallery: Gallery, progress: pd.DataFrame, styles: dict[str, SeriesStyle], note: str
) -> None:
    """Add a figure for each setting, of each series' mean AUC against seconds of sampling."""
    for setting, rows in progress.groupby("setting", sort=False):
        figure, (axes,) = new_figure()
        for series, points in rows.groupby("series", sort=False):
            style = styles[series]
            means = points.astype({"auc": float}).groupby("steps")[["seconds", "auc"]].mean()
            axes.plot(means["seconds"], means["auc"], ms=3.5, **style.line())
        title = in_words(str(setting))
        axes.set(title=wrapped(title), xlabel="Seconds of sampling", ylabel="AUC", xscale="log")
        log_axis(axes.xaxis)
        legend_below(figure, (styles[series] for series in rows["series"].unique()), note)
        caption = f"Mean AUC of the second half of a chain, had it stopped at that time. {title}."
        gallery.add(figure, "accuracy_vs_seconds/#.png", caption, featured=True)


def _draw_scaling(
    gallery: Gallery, chains: pd.DataFrame, styles: dict[str, SeriesStyle], note: str
) -> None:
    """Add the figure of each series' mean time per 1,000 steps against the number of variables.

    The parallel sampler gets a second line, for its serial variant, in which each proposal counts
    as a step.
    """
    figure, (axes,) = new_figure()
    drawn = []
    for series, rows in chains.groupby("series", sort=False):
        style = styles[series]
        means = rows.groupby("n_nodes").mean(numeric_only=True)
        drawn.append(style)
        axes.plot(means["seconds_per_1000_steps"], **style.line())
        if rows["method"].iloc[0] == "parallel":
            drawn.append(style.marked(", serial variant")._replace(dashes=":", is_hollow=True))
            axes.plot(means["seconds_per_1000_proposals"], **drawn[-1].line())
    axes.set(
        title="Time against dimension", xlabel="Variables, p", ylabel="Seconds per 1,000 steps"
    )
    axes.set_ylim(bottom=0)
    legend_below(figure, drawn, note)
    caption = "Mean time per 1,000 steps. The serial variant counts each proposal as a step."
    gallery.add(figure, "time_against_p.png", caption, featured=True)
