"""Draws the figures of the evaluation `posterior_error`."""

from collections.abc import Sequence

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
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import engine_note, in_words, series_styles
from paralleldg.study.evaluation.tables import status_marks, tallies
from paralleldg.study.jobs.requests import Run

_PANELS = {
    "largest_error": "Largest error",
    "mean_error": "Mean error",
    "largest_disagreement": "Largest difference between seeds",
    "mean_disagreement": "Mean difference between seeds",
}
_ROUNDING = 1e-9  # a smaller error is drawn as none
_BIASED = "#cc3311"
_OWN_ERROR = SeriesStyle("The reference's standard error", "0.45", ":", "")
_CAPTION = (
    "Edge probabilities of a chain, had it stopped at that time: medians over seeds. A band is "
    "their range, if there are three or more. "
    "Above, against the sampler's own posterior; below, against other seeds, which can "
    "agree and yet be wrong. An external chain's time is spread evenly over its steps."
)


def draw_differences(gallery: Gallery, tested: list[tuple[Run, pd.DataFrame]]) -> None:
    """Add a figure for each setting, with a panel of each series' differences from its reference.

    `tested` has one run of each test, with a row for each pair that is to be drawn.
    """
    styles = series_styles([run for run, _ in tested])
    settings: dict[str, dict[str, list[pd.DataFrame]]] = {}
    for run, pairs in tested:
        settings.setdefault(run.dataset.title, {}).setdefault(run.series, []).append(pairs)
    for setting, by_series in settings.items():
        columns = min(len(by_series), 3)
        figure, panels = new_figure(
            -(-len(by_series) // columns), columns, (panel_width(columns), 2.3)
        )
        for axes, (series, parts) in zip(panels, by_series.items(), strict=False):
            axes.axhline(0, color="0.3", lw=0.6)
            pairs = pd.concat(parts)
            for is_biased, rows in pairs.groupby("is_biased"):
                colour = _BIASED if is_biased else "0.55"
                bars = 2 * rows["error"].fillna(0)
                axes.errorbar(
                    rows["reference"], rows["difference"], bars, fmt="o", c=colour, ms=2.5, lw=0.5
                )
            untested = " (not tested)" if not pairs["is_tested"].any() else " (partly tested)"
            name = styles[series].label + untested * (not pairs["is_tested"].all())
            axes.set(title=wrapped(name, 2.3), xlabel="The reference's probability")
        for axes in panels[len(by_series) :]:
            axes.set_axis_off()
        figure.supylabel("Method less reference")
        title = in_words(setting)
        figure.suptitle(wrapped(title, figure.get_figwidth()))
        caption = (
            "Each point is one pair on one data set, with two standard errors either side. Red "
            f"points differ from the reference by more than chance explains. {title}."
        )
        gallery.add(figure, "differences/#.png", caption, featured=True)


def draw_errors(gallery: Gallery, table: pd.DataFrame, runs: Sequence[Run]) -> None:
    """Add a figure for each setting, of errors and disagreements against seconds of sampling.

    `table` has the rows of `errors.csv`.
    """
    styles = series_styles(runs)
    for setting, rows in table.groupby("setting", sort=False):
        figure, panels = new_figure(2, 2, (panel_width(2), 2.4), sharex=True)
        for axes, measure in zip(panels, _PANELS, strict=True):
            _draw_panel(axes, rows, measure, styles)
        for axes in panels[2:]:
            axes.set_xlabel("Seconds of sampling")
        whole = rows[rows["share"].fillna(1) == 1].groupby("series", sort=False)
        counted = pd.DataFrame(tallies(whole) | {"n_runs": whole.size()})
        drawn = [styles[name].marked(status_marks(counted.loc[[name]])) for name in counted.index]
        if rows["reference"].eq("long run").any():
            drawn.append(_OWN_ERROR)
        legend_below(figure, drawn, engine_note(rows["engine"]))
        title = in_words(str(setting))
        figure.suptitle(wrapped(f"{title}. {_reference_note(rows)}", PAGE))
        gallery.add(figure, "error_vs_seconds/#.png", f"{_CAPTION} {title}.", featured=True)


def _reference_note(rows: pd.DataFrame) -> str:
    """Return the words of a figure's title that say what kind of reference its rows have."""
    kinds = set(rows["reference"].dropna())
    if kinds & {"unsettled", "failed"}:
        return "A reference failed or did not settle, so its errors are left out"
    return f"Reference: {', '.join(sorted(kinds))}" if kinds else "No reference has these targets"


def _draw_panel(
    axes: Axes, rows: pd.DataFrame, measure: str, styles: dict[str, SeriesStyle]
) -> None:
    """Draw one measure against time: each series' median over seeds, and its range as a band.

    A panel of errors also shows the references' largest standard error, unless that is zero. The
    axes are logarithmic, so a panel with no positive value only says why it is empty.
    """
    known = rows.dropna(subset=measure)
    known = known.assign(**{measure: known[measure].where(known[measure] > _ROUNDING, 0)})
    axes.set_ylabel(_PANELS[measure])
    if not known[measure].gt(0).any():
        why = "Needs two seeds" if "disagreement" in measure else "No reference"
        axes.text(
            0.5, 0.5, "All zero" if len(known) else why, transform=axes.transAxes, ha="center"
        )
        axes.set_yticks([])
        return
    for series, points in known.groupby("series", sort=False):
        style = styles[series]
        stops = points.groupby("share")
        seconds = stops["seconds"].median()
        values = stops[measure]
        axes.plot(seconds, values.median(), ms=3.5, **style.line())
        if values.count().max() > 2:
            axes.fill_between(
                seconds, values.min(), values.max(), color=style.colour, alpha=0.12, lw=0
            )
    if standard_error := measure.endswith("error") and known[f"reference_{measure}"].max():
        axes.axhline(standard_error, **_OWN_ERROR.line())
    axes.set_xscale("log")
    axes.set_yscale("log", nonpositive="mask")
    log_axis(axes.xaxis)
    log_axis(axes.yaxis)
