"""Draws the ROC curves, under Benchpress's folder names, and the precision-recall curves."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from paralleldg.errors import counted
from paralleldg.report.style import SeriesStyle, legend_below, new_figure, wrapped
from paralleldg.study.evaluation.benchmarks.tables import SWEEP, Results, roc_table, sweep_table
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import FEWEST_FOR_SPREAD, engine_note, in_words
from paralleldg.study.evaluation.tables import status_marks


class Plane(NamedTuple):
    """A kind of ROC figure: the two metrics on its axes, and the folder that it is saved in."""

    folder: str
    x: str
    y: str
    centre: str = "median"  # how the seeds are pooled: "median" or "mean"


class Curve(NamedTuple):
    """What is known of one curve in one setting."""

    style: SeriesStyle
    points: pd.DataFrame  # its rows of `ROC_data.csv`
    runs: pd.DataFrame  # the estimates that those pool
    sweep: pd.DataFrame  # its rows of `threshold_curves.csv`, if it has any


_UNDIRECTED = {"TPR_pattern": "TPR_skel", "FPRn_pattern": "FPR_skel", "FPR_pattern": "FPR_true"}
_LABELS = {
    "FPR_skel": "False edges per true edge (FP/P)",
    "FPRn_pattern": "False edges per true edge (FP/P)",
    "FPR_pattern": "False positive rate (FP/N)",
    "TPR_skel": "True positive rate (TP/P)",
    "TPR_pattern": "True positive rate (TP/P)",
    "FNR_skel": "False negative rate (FN/P)",
}
_PLANES = (
    Plane("FPR_TPR_skel", "FPR_skel", "TPR_skel"),
    Plane("FPR_TPR_pattern", "FPRn_pattern", "TPR_pattern"),
    Plane("FPRp_FNR_skel", "FPR_skel", "FNR_skel"),
    Plane("FNR_FPR_skel", "FNR_skel", "FPR_skel"),
    Plane("roc_FPR_TPR", "FPR_pattern", "TPR_pattern", "mean"),
)


def draw_curves(
    gallery: Gallery, results: Results, styles: dict[str, SeriesStyle], options: dict[str, Any]
) -> None:
    """Add a ROC figure for each pair of metrics and each setting that has a true graph.

    `styles` has the style of each curve, by its name. `options` are the keys of `Benchmarks`.
    """
    estimates = results.estimates[results.estimates["true_n_edges_skel"].notna()]
    sweeps = sweep_table(results.sweeps)
    for setting, points in roc_table(estimates).groupby("setting", sort=False):
        runs = estimates[estimates["setting"] == setting]
        own = sweeps[sweeps["setting"] == setting]
        curves = [
            _curve(rows, runs[runs["curve"] == name], own, styles[str(name)])
            for name, rows in points.groupby("curve", sort=False)
        ]
        title, note = in_words(str(setting)), engine_note(points["engine"])
        for plane in _PLANES:
            figure, (axes,) = new_figure()
            drawn = [_draw_curve(axes, plane, curve, options) for curve in curves]
            axes.set(title=wrapped(title), xlabel=_LABELS[plane.x], ylabel=_LABELS[plane.y])
            _set_limits(axes, plane, points, options)
            legend_below(figure, drawn, note)
            caption = f"{_caption(plane, curves, options)} {title}."
            caption += gallery.truth(with_directions=plane.y.endswith("pattern"))
            gallery.add(figure, f"{plane.folder}/#.png", caption, plane is _PLANES[0])
        _draw_precision(gallery, curves, title, note)


def _curve(
    points: pd.DataFrame, runs: pd.DataFrame, sweeps: pd.DataFrame, style: SeriesStyle
) -> Curve:
    """Gather one curve. It has a sweep if all its points are thresholds on the same chains."""
    if all(isinstance(value, int | float) for value in points["curve_vals"]):
        points = points.sort_values("curve_vals")
    cut, *others = set(runs[SWEEP])
    is_own = [
        not others and key == cut
        for key in zip(sweeps["series"], sweeps["burnin_frac"], strict=True)
    ]
    counted = points[:1] if cut and not others else points  # thresholds share their runs
    marks = status_marks(counted, "n_seeds")
    return Curve(style.marked(marks), points, runs, sweeps.loc[is_own])


def _draw_precision(gallery: Gallery, curves: list[Curve], title: str, note: str) -> None:
    """Add the figure of each curve's mean precision against its mean recall."""
    figure, (axes,) = new_figure()
    for style, points, runs, sweep in curves:
        precision = runs["TP_skel"] / (runs["TP_skel"] + runs["FP_skel"])
        rates = runs.assign(precision=precision).groupby("curve_value", sort=False, dropna=False)
        means = rates[["TPR_skel", "precision"]].mean().reindex(points["curve_vals"])
        line = (
            (sweep["TPR_skel_mean"], sweep["precision_mean"]) if len(sweep) else means.to_numpy().T
        )
        axes.plot(*line, color=style.colour, ls=style.dashes, lw=0.9)
        axes.plot(means["TPR_skel"], means["precision"], ls="none", ms=3.2, **style.points())
    axes.set(title=wrapped(title), xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    axes.set(
        xlabel="Recall: true edges found (TP/P)", ylabel="Precision: found edges that are true"
    )
    legend_below(figure, (curve.style for curve in curves), note)
    caption = f"Precision-recall curves, as means over the runs. {_lines(curves)} {title}."
    gallery.add(figure, "precision_recall/#.png", caption + gallery.truth(), featured=True)


def _lines(curves: list[Curve]) -> str:
    """Return the sentence that says what the lines between the markers are."""
    if not any(len(curve.sweep) for curve in curves):
        return "The markers are the config's settings."
    return "The markers are the config's settings, and a sampler's line has all thresholds."


def _caption(plane: Plane, curves: list[Curve], options: dict[str, Any]) -> str:
    """Return the sentences that say what a ROC figure's points and bars are."""
    points = pd.concat(curve.points for curve in curves)
    runs = int(points["n_seeds"].max())
    bars = ", with bars from the 5% to the 95% quantile"
    has_bars = (options["errorbar"] or options["errorbarh"]) and runs >= FEWEST_FOR_SPREAD
    dots = " Faint dots are single runs." if options["scatter"] and not options["show_seed"] else ""
    return (
        f"ROC curves of the edges. {_lines(curves)} Each rate is the "
        f"{plane.centre} of {counted(runs, 'run')}{bars if has_bars else ''}. The two rates are "
        f"pooled separately, so a point need not be that of any run.{dots}"
    )


def _draw_curve(axes: Axes, plane: Plane, curve: Curve, options: dict[str, Any]) -> SeriesStyle:
    """Draw one ROC curve as the options ask, and return its entry in the legend."""
    style, points, runs, sweep = curve
    style = style if options["path"] else style._replace(dashes="none")
    x, y = (points[f"{name}_{plane.centre}"] for name in (plane.x, plane.y))
    line = x, y
    has_no_arrows = runs["TP_pattern"].equals(runs["TP_skel"])
    if len(sweep) and (plane.y.endswith("skel") or has_no_arrows):
        line = tuple(sweep[f"{_UNDIRECTED.get(name, name)}_{plane.centre}"] for name in plane[1:3])
    axes.plot(*line, color=style.colour, ls=style.dashes, lw=0.9, zorder=3)
    axes.plot(x, y, ls="none", ms=3.2, zorder=4, **style.points())
    faint: dict[str, Any] = {"color": style.colour, "alpha": 0.3, "linewidth": 0.5}
    many = points["n_seeds"] >= FEWEST_FOR_SPREAD
    if options["errorbar"]:
        axes.vlines(x[many], points[f"{plane.y}_q1"][many], points[f"{plane.y}_q3"][many], **faint)
    if options["errorbarh"]:
        axes.hlines(y[many], points[f"{plane.x}_q1"][many], points[f"{plane.x}_q3"][many], **faint)
    marks = list(zip(x, y, points["curve_vals"], strict=True)) if options["text"] else []
    if options["scatter"] and options["show_seed"]:
        marks += zip(runs[plane.x], runs[plane.y], runs["seed"], strict=True)
    elif options["scatter"]:
        axes.scatter(runs[plane.x], runs[plane.y], s=2, color=style.colour, alpha=0.2, linewidths=0)
    for left, up, text in marks:
        axes.annotate(str(text), (left, up), fontsize=5, color=style.colour)
    return style


def _set_limits(axes: Axes, plane: Plane, points: pd.DataFrame, options: dict[str, Any]) -> None:
    """Set the limits of a ROC figure's axes, from the config or else from the points.

    The config's `xlim` and `ylim` apply only to figures with false edges per true edge on the x
    axis. A threshold of zero keeps nearly every pair, so its point does not set the default scale.
    """
    informative = points[(points["curve_param"] != "threshold") | (points["curve_vals"] != 0)]
    for name, key, set_limits in (
        (plane.x, "xlim", axes.set_xlim),
        (plane.y, "ylim", axes.set_ylim),
    ):
        top = informative[f"{name}_{plane.centre}"].max() if name.startswith("FPR") else 1.0
        if options[key] and plane.x in ("FPR_skel", "FPRn_pattern"):
            set_limits(*options[key])
        elif top > 0:
            set_limits(-0.02 * top, (1.25 if name.startswith("FPR") else 1.02) * top)
