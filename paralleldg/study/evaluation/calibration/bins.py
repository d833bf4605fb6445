"""Sorts pairs into bins by their stated probability, and draws the share that are true edges.

A pair's stated probability is the edge probability that an algorithm gives it.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import binomtest

from paralleldg.arrays import edges_of
from paralleldg.chains.record import Record
from paralleldg.report.style import SeriesStyle, legend_below, new_figure, panel_width, wrapped
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import engine_note, in_words, series_styles
from paralleldg.study.evaluation.scoring.estimated import pair_flags
from paralleldg.study.evaluation.scoring.stops import probabilities_of
from paralleldg.study.evaluation.scoring.truth import read_truth
from paralleldg.study.evaluation.tables import about_run, status_marks, tallies, write_table
from paralleldg.study.jobs.requests import Request, Run

BOUNDS = np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1])
_SERIES = ["setting", "series", "method", "engine"]
_FEWEST_DRAWN = 10  # pairs in a bin
_CAPTION = (
    "The share of true edges among the pairs of each stated probability, pooled over replications, "
    "with 95% Wilson intervals. A curve that is flatter than the diagonal shows overconfidence. "
    f"Bins with under {_FEWEST_DRAWN} pairs are left out."
)


def calibration(request: Request, gallery: Gallery) -> None:
    """Write the table and the figure of the evaluation `calibration`.

    Each series' bins are pooled over the data sets of a setting. Empty bins are left out, except
    that a series whose runs all failed keeps one row, which counts those failures.
    """
    bins: list[dict[str, Any]] = []
    run_rows: list[dict[str, Any]] = []
    for seeds in request.runs_by_series():
        records = [Record(run.chain_path) for run in seeds]
        run_rows += map(about_run, seeds, records)
        bins += [
            {name: run_rows[-1][name] for name in _SERIES} | row
            for row in _counts(seeds[0], records)
        ]
    counts = pd.DataFrame(bins)
    table = counts.groupby([*_SERIES, "from", "to"], sort=False).sum().reset_index()
    is_unscored = table.groupby(_SERIES)["pairs"].transform("sum").eq(0) & table["from"].eq(0)
    table = table[table["pairs"].gt(0) | is_unscored].copy()
    table["stated"] /= table["pairs"]
    table["share_true"] = table["true_edges"] / table["pairs"]
    limits = [
        binomtest(true, pairs).proportion_ci(method="wilson") if pairs else (np.nan, np.nan)
        for true, pairs in zip(table["true_edges"], table["pairs"], strict=True)
    ]
    table["lower"], table["upper"] = np.transpose(limits)
    runs = pd.DataFrame(run_rows).groupby(_SERIES)
    table = table.join(pd.DataFrame({"n_runs": runs.size()} | tallies(runs)), on=_SERIES)
    write_table(request.path("calibration.csv"), table)
    _draw(gallery, table, series_styles(request.runs))


def _counts(run: Run, records: list[Record]) -> Iterator[dict[str, Any]]:
    """Yield, for each bin, its numbers of pairs and true edges, and its sum of probabilities.

    `records` are chains on the data of `run` that differ only in their seeds. Their edge
    probabilities are averaged, so that a pair counts once. Failed chains are left out, and if all
    failed then every bin is empty.
    """
    graph = read_truth(run.dataset)
    assert graph is not None
    truth = pair_flags(edges_of(graph | graph.T), len(graph))
    per_seed = [
        probabilities_of(each, run.burn_in) for each in records if each.footer.status != "failed"
    ]
    stated = np.mean(per_seed, axis=0) if per_seed else np.zeros(len(truth))
    bins = np.digitize(stated, BOUNDS[1:-1])
    for index, (low, high) in enumerate(itertools.pairwise(BOUNDS)):
        inside = (bins == index) & bool(per_seed)
        yield {
            "from": low,
            "to": high,
            "pairs": int(inside.sum()),
            "true_edges": int(truth[inside].sum()),
            "stated": float(stated[inside].sum()),
        }


def _draw(gallery: Gallery, table: pd.DataFrame, styles: dict[str, SeriesStyle]) -> None:
    """Add the calibration figure, with a panel for each setting."""
    settings = list(table.groupby("setting", sort=False))
    columns = min(len(settings), 3)
    size = (panel_width(columns),) * 2
    figure, panels = new_figure(-(-len(settings) // columns), columns, size)
    for axes, (setting, rows) in zip(panels, settings, strict=False):
        _draw_panel(axes, rows[rows["pairs"] >= _FEWEST_DRAWN], styles)
        axes.set_title(wrapped(in_words(str(setting)), size[0]))
        axes.set(xlabel="Stated probability", ylabel="Share that are true")
    for axes in panels[len(settings) :]:
        axes.set_axis_off()
    named = table.groupby("series", sort=False)
    marked = [styles[str(name)].marked(status_marks(rows[:1])) for name, rows in named]
    legend_below(figure, marked, engine_note(table["engine"]))
    gallery.add(figure, "calibration.png", _CAPTION + gallery.truth(), featured=True)


def _draw_panel(axes: Axes, rows: pd.DataFrame, styles: dict[str, SeriesStyle]) -> None:
    """Draw the diagonal of perfect calibration, and each series' bins with their intervals."""
    axes.plot([0, 1], [0, 1], color="0.6", lw=0.8)
    for series, bins in rows.groupby("series", sort=False):
        style = styles[series]
        axes.plot(bins["stated"], bins["share_true"], ms=3.5, **style.line())
        axes.vlines(bins["stated"], bins["lower"], bins["upper"], style.colour, alpha=0.4, lw=0.8)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
