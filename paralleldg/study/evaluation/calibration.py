"""The `calibration` module: how often the edges of each stated probability are true."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.stats import binomtest

from paralleldg.arrays import edges_of
from paralleldg.report.style import Look, engine_note, looks, new_figure
from paralleldg.samplers.registry import SAMPLERS
from paralleldg.study.evaluation.estimates import usable_records
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.requests import Request
from paralleldg.study.evaluation.scoring import pair_flags, probabilities_of
from paralleldg.study.evaluation.tables import write_table
from paralleldg.study.evaluation.truth import read_truth

BOUNDS = np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1])
_KEYS = ["setting", "series", "method", "engine", "from", "to"]
_FEWEST_DRAWN = 10  # pairs in a bin
_CAPTION = (
    "The share of true edges among the pairs of each stated probability, pooled over replications, "
    "with 95% Wilson intervals. Points below the diagonal are too sure. Bins with under "
    f"{_FEWEST_DRAWN} pairs are left out."
)


def calibration(request: Request, gallery: Gallery) -> None:
    counts = pd.DataFrame(_counts(request), columns=[*_KEYS, "pairs", "true_edges", "stated"])
    table = counts.groupby(_KEYS, sort=False).sum().reset_index().query("pairs > 0").copy()
    table["stated"] /= table["pairs"]
    table["share_true"] = table["true_edges"] / table["pairs"]
    limits = [
        binomtest(true, pairs).proportion_ci(method="wilson")
        for true, pairs in zip(table["true_edges"], table["pairs"], strict=True)
    ]
    table["lower"], table["upper"] = np.reshape(limits, (-1, 2)).T
    write_table(request.path("calibration.csv"), table)
    if len(table):
        _draw(gallery, table)


def _counts(request: Request) -> Iterator[dict[str, Any]]:
    for run, record in usable_records(request.runs):
        graph = read_truth(run.dataset)
        if graph is None:
            continue
        truth = pair_flags(edges_of(graph | graph.T), record.order)
        stated = probabilities_of(record, run.estimates[0].estimator.burn_in)
        bins = np.digitize(stated, BOUNDS[1:-1])
        for index in range(len(BOUNDS) - 1):
            names = run.dataset.title, run.series, run.sampler, run.engine, *BOUNDS[index:][:2]
            inside = bins == index
            yield dict(zip(_KEYS, names, strict=True)) | {
                "pairs": int(inside.sum()),
                "true_edges": int(truth[inside].sum()),
                "stated": float(stated[inside].sum()),
            }


def _draw(gallery: Gallery, table: pd.DataFrame) -> None:
    named = table[["series", "method", "engine"]].itertuples(index=False, name=None)
    styles, settings = looks(named, SAMPLERS), list(table.groupby("setting", sort=False))
    columns = min(len(settings), 3)
    size = (3.6, 3.5) if columns > 1 else (5.0, 5.0)
    figure, panels = new_figure(-(-len(settings) // columns), columns, size)
    for axes, (setting, rows) in zip(panels, settings, strict=False):
        _draw_panel(axes, rows[rows["pairs"] >= _FEWEST_DRAWN], styles)
        axes.set(title=setting, xlabel="Stated probability", ylabel="Share that are true")
    for axes in panels[len(settings) :]:
        axes.set_axis_off()
    figure.legend(
        handles=[Line2D([], [], **look.line()) for look in styles.values()],
        title=engine_note(table["engine"]),
        loc="outside lower center",
        ncols=columns + 1,
        fontsize=8,
        title_fontsize=8,
    )
    gallery.add(figure, "calibration.png", _CAPTION, featured=True)


def _draw_panel(axes: Axes, rows: pd.DataFrame, styles: dict[str, Look]) -> None:
    axes.plot([0, 1], [0, 1], color="0.6", lw=0.8)
    for series, bins in rows.groupby("series", sort=False):
        look = styles[series]
        axes.plot(bins["stated"], bins["share_true"], ms=3.5, **look.line())
        axes.vlines(bins["stated"], bins["lower"], bins["upper"], look.colour, alpha=0.4, lw=0.8)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
