"""Draws accuracy against seconds, rows and variables, and the time of a step against variables."""

import re
from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes

from paralleldg.report.style import (
    PAGE,
    SeriesStyle,
    legend_below,
    log_axis,
    new_figure,
    panel_width,
    wrapped,
)
from paralleldg.study.evaluation.benchmarks.paired import (
    Mean,
    contenders,
    mean_of,
    with_failures_counted,
)
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import in_words
from paralleldg.study.evaluation.scoring.metrics import ACCURACY
from paralleldg.study.modules.registry import GRAPHS

_BAND = "A band is the 95% interval of the mean, if there are at least three data sets."
_FEWEST_FOR_BAND = 3


def _draw_means(
    axes: Axes, rows: pd.DataFrame, point: str, x: str, y: str, styles: dict[str, SeriesStyle]
) -> list[SeriesStyle]:
    """Draw each contender's mean of `y` over the data sets, with a band. Return the legend.

    The line has a marker for each value of the column `point`, at the mean of `x` there.
    """
    drawn = []
    rows = rows.assign(contender=contenders(rows), x=rows[x], y=rows[y].astype(float))
    for name, own in rows.dropna(subset="y").groupby("contender", sort=False):
        series = own["series"].iloc[0]
        style = styles[series].marked(in_words(str(name).removeprefix(series)))
        points = own.groupby([point, "seed"])[["x", "y"]].mean().groupby(point)
        means = pd.DataFrame(
            [mean_of(values.to_numpy()) for _, values in points["y"]], columns=Mean._fields
        )
        places, has_band = points["x"].mean().to_numpy(), points.size() >= _FEWEST_FOR_BAND
        axes.plot(places, means["mean"], ms=3.5, **style.line())
        low, high = means[["lower", "upper"]].clip(0, 1).to_numpy().T
        axes.fill_between(places, low, high, where=has_band, color=style.colour, alpha=0.1, lw=0)
        drawn.append(style)
    axes.set(ylabel=ACCURACY[y].heading, xscale="log")
    return drawn


def draw_progress(
    gallery: Gallery, progress: pd.DataFrame, styles: dict[str, SeriesStyle], note: str
) -> None:
    """Add a figure for each setting, of each contender's mean AUC against seconds of sampling."""
    for setting, rows in progress.groupby("setting", sort=False) if len(progress) else ():
        figure, (axes,) = new_figure()
        drawn = _draw_means(axes, rows, "share", "seconds", "auc", styles)
        if not drawn:
            continue
        title = in_words(str(setting))
        axes.set(title=wrapped(title), xlabel="Seconds of sampling")
        log_axis(axes.xaxis)
        legend_below(figure, drawn, note)
        caption = (
            "Mean AUC of the chains, had they stopped at that time and dropped their share of "
            f"burn-in. {_BAND} Failed runs are left out. {title}."
        )
        gallery.add(figure, "accuracy_vs_seconds/#.png", caption + gallery.truth(), featured=True)


def _without_size(graph: str) -> str:
    """Return Benchpress's name of a simulated graph, without its number of variables."""
    generator = GRAPHS.get(graph.partition("/")[0])
    return re.sub(f"/{generator.size_key}=[^/]*", "", graph) if generator else graph


def _without_rows(data: str) -> str:
    return re.sub("/n=[^/]*", "", data)


def draw_against_size(
    gallery: Gallery, chains: pd.DataFrame, styles: dict[str, SeriesStyle], note: str
) -> None:
    """Add figures of accuracy against n and against p, for settings that differ in that alone."""
    rows = with_failures_counted(chains)
    rows = rows.assign(
        n=rows["data"].str.extract(r"/n=([\d.]+)")[0].astype(float), p=rows["n_nodes"]
    )
    sizes: list[tuple[str, str, str, Callable[[str], str]]] = [
        ("n", "Rows, n", "data", _without_rows),
        ("p", "Variables, p", "adjmat", _without_size),
    ]
    for size, label, part, without in sizes:
        alike = rows.assign(**{part: rows[part].map(without)})
        for _, family in alike.groupby(["adjmat", "parameters", "data"], sort=False):
            shown = [name for name, each in ACCURACY.items() if each.is_headline]
            shown = [name for name in shown if family[name].notna().any()]
            if family[size].nunique() < 2 or not shown:
                continue
            figure, panels = new_figure(1, len(shown), (panel_width(len(shown)), 2.4))
            drawn: dict[str, SeriesStyle] = {}
            for axes, metric in zip(panels, shown, strict=True):
                drawn |= {
                    each.label: each
                    for each in _draw_means(axes, family, size, size, metric, styles)
                }
                ticks = sorted(family[size].unique())
                axes.set_xticks(ticks, [f"{tick:,.0f}" for tick in ticks])
                axes.set_xticks([], minor=True)
                axes.set_xlabel(label)
            title = in_words(re.sub(f", {size} = [\\d.]+", "", family["setting"].iloc[0]))
            figure.suptitle(wrapped(title, PAGE))
            legend_below(figure, drawn.values(), note)
            caption = f"Mean accuracy against {size}. {_BAND} {title}."
            gallery.add(
                figure, f"accuracy_vs_{size}/#.png", caption + gallery.truth(), featured=True
            )


def draw_scaling(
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
