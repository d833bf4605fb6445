"""Runs the evaluations that draw traces and their autocorrelation.

A trace follows a functional along a chain: the log score in its record, or the number of edges. An
entry is one point of the grid of an object in the evaluation's list. It has an algorithm's id, a
functional, a burn-in and a thinning.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.estimates.replay import kept_span, trace
from paralleldg.report.style import SeriesStyle, legend_below, new_figure, panel_width, wrapped
from paralleldg.study.evaluation.estimates.figures import STATUS_MARKS, run_title, usable_records
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import engine_note, in_words, series_styles
from paralleldg.study.evaluation.tables import setting_of, write_table
from paralleldg.study.evaluation.traces.autocorrelation import autocorrelation
from paralleldg.study.jobs.requests import Request, Run

MAX_POINTS = 2_000  # per line, in tables and figures
_FUNCTIONALS = {"score": "Score", "size": "Number of edges"}
_ABOUT_SCORES = (
    " The score of our samplers is the log posterior, up to a constant. That of another program is"
    " whatever its trajectory states."
)
_COLUMNS = [
    "sample",
    "plotvalue",
    "param",
    "param_val",
    "seed",
    "mcmc_seed",
    "alg",
    "id",
    "functional",
]
_COLUMNS += ["adjmat", "parameters", "data", "alg_string", "eval_string", "engine", "status"]


class Line(NamedTuple):
    """One run's trace or autocorrelation, as it is tabulated and drawn."""

    run: Run
    status: str  # how the run ended
    entry: dict[str, Any]  # the config's entry that asked for this line
    x: Array  # steps, or lags in steps
    y: Array


def _requested(request: Request) -> Iterator[tuple[dict[str, Any], Run, Record, range]]:
    """Yield each entry with each of its runs that did not fail, that run's record, and its steps.

    The steps are those left after the entry's burn-in and thinning.
    """
    for entry in request.options:
        for run, record in usable_records(request.runs_of(entry["id"])):
            yield (
                entry,
                run,
                record,
                range(*kept_span(record, entry["burn_in"]), entry["thinning"] or 1),
            )


def _unit(runs: list[Run]) -> str:
    """Name what the time of these runs is counted in."""
    return "steps" if all(run.counts_steps for run in runs) else "the trajectory's index"


def _stride(count: int) -> int:
    """Return the smallest stride that leaves at most `MAX_POINTS` of `count` points."""
    return max(1, -(-count // MAX_POINTS))


def _series(record: Record, steps: range, functional: str) -> Array:
    """Return a chain's functional, "score" or "size", at each of the steps."""
    return np.asarray(
        getattr(trace(record, np.arange(steps.start, steps.stop, steps.step)), functional)
    )


def mcmc_traj_plots(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `mcmc_traj_plots`: tabulate and draw the trace of each run."""
    lines = []
    for entry, run, record, steps in _requested(request):
        shown = steps[:: _stride(len(steps))]
        values = _series(record, shown, entry["functional"])
        status = run.status(record.footer.status, record.steps)
        lines.append(Line(run, status, entry, np.array(shown), values))
    _write_lines(request, "mcmc_filled_trajs.csv", lines)
    _draw_lines(gallery, lines, "Time, in {}", "{}")


def mcmc_autocorr_plots(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `mcmc_autocorr_plots`: tabulate and draw each trace's autocorrelation.

    Each run's own figure shows the sample autocorrelation. The table and the joint figures have the
    Pearson version. By default the lags reach a quarter of the trace's length.
    """
    lines = []
    styles = series_styles(request.runs)
    for entry, run, record, steps in _requested(request):
        correlations = autocorrelation(
            _series(record, steps, entry["functional"]), entry["lags"] or len(steps) // 4
        )
        shown = np.arange(0, len(correlations.pearson), _stride(len(correlations.pearson)))
        lags = (shown + 1) * steps.step
        status = run.status(record.footer.status, record.steps)
        lines.append(Line(run, status, entry, lags, correlations.pearson[shown]))
        figure, (axes,) = new_figure()
        axes.plot([0, *lags], [1, *correlations.sample[shown]], color=styles[run.series].colour)
        label = f"Autocorrelation of the {_FUNCTIONALS[entry['functional']].lower()}"
        title = run_title(run, record)
        axes.set(title=wrapped(title), xlabel=f"Lag, in {_unit([run])}", ylabel="Autocorrelation")
        gallery.add(
            figure, "induvidual/mcmc_autocorr_#.png", f"{label}. {title}.".replace("\n", ". ")
        )
    _write_lines(request, "joined_autocorr.csv", lines)
    _draw_lines(gallery, lines, "Lag, in {}", "{}, autocorrelation")


def _write_lines(request: Request, name: str, lines: list[Line]) -> None:
    """Write the lines as one table, with a row for each point, or only a header if none."""
    tables = [] if lines else [pd.DataFrame(columns=_COLUMNS)]
    for run, status, entry, x, y in lines:
        varied, _, value = run.series.removeprefix(run.id).strip().partition("=")
        options = "/".join(f"{key}={entry[key]}" for key in entry if key not in ("id", "active"))
        about = {"param": varied or None, "param_val": value or None, "seed": run.dataset.seed}
        about |= {
            "mcmc_seed": run.mcmc_seed,
            "alg": run.module,
            "id": run.id,
            "functional": entry["functional"],
        }
        about |= setting_of(run.dataset) | {
            "alg_string": run.settings,
            "eval_string": f"{request.module}/{options}",
        }
        tables.append(
            pd.DataFrame(
                {"sample": x, "plotvalue": y, **about, "engine": run.engine, "status": status}
            )
        )
    write_table(request.path(name), pd.concat(tables))


def _grouped(lines: list[Line], key: Callable[[Line], Hashable]) -> list[list[Line]]:
    """Group the lines that have the same key, in order of first appearance."""
    groups = defaultdict(list)
    for line in lines:
        groups[key(line)].append(line)
    return list(groups.values())


def _draw_panel(axes: Axes, lines: list[Line], styles: dict[str, SeriesStyle]) -> list[SeriesStyle]:
    """Draw one method's lines in a panel, and return the legend's entries if it has variants.

    The lines have the method's colour, and each is a little transparent so that they can be seen
    through each other. The variants differ in their dashes.
    """
    variants = {line.run.series: styles[line.run.series] for line in lines}
    opacity = max(len(lines) ** -0.4, 0.6)
    for line in lines:
        style = variants[line.run.series]
        axes.plot(line.x, line.y, color=style.colour, ls=style.dashes, lw=0.5, alpha=opacity)
    run = lines[0].run
    marks = "".join(sorted({STATUS_MARKS.get(line.status, "") for line in lines}))
    name = in_words(run.id) if len(variants) > 1 else style.label
    axes.set_title(wrapped(name + marks, 2.2))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.locator_params(axis="x", nbins=4)
    return [style._replace(marker="") for style in variants.values()] if len(variants) > 1 else []


def _name_seeds(axes: Axes, lines: list[Line]) -> None:
    """Write each line's seed at its end, so that a chain that stands apart can be named.

    The chain's own seed follows that of the data, if the lines differ in it.
    """
    has_several = len({line.run.mcmc_seed for line in lines}) > 1
    for run, _, _, x, y in lines:
        if len(x):
            seeds = f"{run.dataset.seed}/{run.mcmc_seed}" if has_several else run.dataset.seed
            axes.annotate(f" {seeds}", (x[-1], y[-1]), fontsize=5, va="center")


def _draw_lines(gallery: Gallery, lines: list[Line], x_pattern: str, y_pattern: str) -> None:
    """Add the figures of the lines, for each setting and functional.

    Each series of each entry gets a figure of its own. An overview, which the report features, has
    a panel for each entry. The patterns are the labels of the axes, with {} for the unit of time
    and for the functional's name.
    """
    styles = series_styles([line.run for line in lines])
    for shown in _grouped(lines, lambda line: (line.run.dataset.title, line.entry["functional"])):
        setting = in_words(shown[0].run.dataset.title)
        y_label = y_pattern.format(_FUNCTIONALS[shown[0].entry["functional"]])
        singles = [
            [group] for group in _grouped(shown, lambda line: (line.run.series, str(line.entry)))
        ]
        for groups in [*singles, overview := _grouped(shown, lambda line: str(line.entry))]:
            columns = min(len(groups), 3)
            size = (panel_width(columns), 1.8 if len(groups) > 3 else 2.6)
            figure, panels = new_figure(-(-len(groups) // columns), columns, size, sharey=True)
            variants = [
                style
                for axes, group in zip(panels, groups, strict=False)
                for style in _draw_panel(axes, group, styles)
            ]
            for axes in panels[len(groups) :]:
                axes.set_axis_off()
            for axes in panels[max(len(groups) - columns, 0) : len(groups)]:
                axes.set_xlabel(
                    x_pattern.format(_unit([line.run for group in groups for line in group]))
                )
            legend_below(figure, variants)
            figure.suptitle(
                wrapped(
                    f"{setting}. {engine_note(line.run.engine for line in shown)}",
                    figure.get_figwidth(),
                )
            )
            figure.supylabel(y_label)
            caption = f"{y_label}, with a line for each run. {setting}."
            if shown[0].entry["functional"] == "score":
                caption += _ABOUT_SCORES
            if groups is overview:
                gallery.add(figure, "multi_param_settings/#.png", caption, featured=True)
            else:
                _name_seeds(panels[0], groups[0])
                caption += " A line ends in the seed of its data, and then any seed of its chain."
                gallery.add(figure, "single_param_settings/#.png", caption)
