"""Draws the ROC curves of the evaluation `benchmarks`, under Benchpress's folder names."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from paralleldg.errors import counted
from paralleldg.report.style import SeriesStyle, legend_below, new_figure, wrapped
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import FEWEST_FOR_SPREAD, engine_note, in_words, key_in_words
from paralleldg.study.evaluation.tables import status_marks


class Plane(NamedTuple):
    """A kind of ROC figure: the two metrics on its axes, and the folder that it is saved in."""

    folder: str
    x: str
    y: str
    centre: str = "median"  # how the seeds are pooled: "median" or "mean"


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
    gallery: Gallery,
    estimates: pd.DataFrame,
    roc: pd.DataFrame,
    styles: dict[str, SeriesStyle],
    options: dict[str, Any],
) -> None:
    """Add a ROC figure for each pair of metrics and each setting.

    Args:
        gallery: Where the figures are saved.
        estimates: The rows of `Results.estimates` whose data have a true graph.
        roc: Those rows pooled over seeds, by `roc_table`.
        styles: The style of each curve, by its name.
        options: The evaluation's keys, as `Benchmarks` declares them.
    """
    for plane in _PLANES:
        for setting, points in roc.groupby("setting", sort=False):
            figure, (axes,) = new_figure()
            runs = estimates[estimates["setting"] == setting]
            drawn = []
            for name, curve in points.groupby("curve", sort=False):
                style = styles[name].marked(status_marks(curve))
                drawn.append(style if options["path"] else style._replace(dashes="none"))
                _draw_curve(axes, plane, curve, runs[runs["curve"] == name], drawn[-1], options)
            title = in_words(str(setting))
            axes.set(title=wrapped(title), xlabel=_LABELS[plane.x], ylabel=_LABELS[plane.y])
            _set_limits(axes, plane, points, options)
            legend_below(figure, drawn, engine_note(points["engine"]))
            caption = f"{_caption(plane, points, options)} {title}."
            gallery.add(figure, f"{plane.folder}/#.png", caption, plane is _PLANES[0])


def _caption(plane: Plane, points: pd.DataFrame, options: dict[str, Any]) -> str:
    """Return the sentences that say what a ROC figure's points and bars are."""
    varied = " or ".join(map(key_in_words, points["curve_param"].unique()))
    runs = int(points["n_seeds"].max())
    bars = ", with bars from the 5% to the 95% quantile"
    has_bars = (options["errorbar"] or options["errorbarh"]) and runs >= FEWEST_FOR_SPREAD
    dots = " Faint dots are single runs." if options["scatter"] and not options["show_seed"] else ""
    return (
        f"ROC curves as the {varied} varies. Each marker is the {plane.centre} of "
        f"{counted(runs, 'run')}{bars if has_bars else ''}.{dots}"
    )


def _draw_curve(
    axes: Axes,
    plane: Plane,
    curve: pd.DataFrame,
    runs: pd.DataFrame,
    style: SeriesStyle,
    options: dict[str, Any],
) -> None:
    """Draw one ROC curve, with the error bars, dots and labels that the options ask for.

    `curve` has a row for each point of the curve, pooled over seeds. `runs` has the rows of the
    single seeds.
    """
    if all(isinstance(value, int | float) for value in curve["curve_vals"]):
        curve = curve.sort_values("curve_vals")
    x, y = (curve[f"{name}_{plane.centre}"] for name in (plane.x, plane.y))
    axes.plot(x, y, ms=3.2, lw=0.9, zorder=3, **style.line())
    faint: dict[str, Any] = {"color": style.colour, "alpha": 0.3, "linewidth": 0.5}
    many = curve["n_seeds"] >= FEWEST_FOR_SPREAD
    if options["errorbar"]:
        axes.vlines(x[many], curve[f"{plane.y}_q1"][many], curve[f"{plane.y}_q3"][many], **faint)
    if options["errorbarh"]:
        axes.hlines(y[many], curve[f"{plane.x}_q1"][many], curve[f"{plane.x}_q3"][many], **faint)
    marks = list(zip(x, y, curve["curve_vals"], strict=True)) if options["text"] else []
    if options["scatter"] and options["show_seed"]:
        marks += zip(runs[plane.x], runs[plane.y], runs["seed"], strict=True)
    elif options["scatter"]:
        axes.scatter(runs[plane.x], runs[plane.y], s=2, color=style.colour, alpha=0.2, linewidths=0)
    for left, up, text in marks:
        axes.annotate(str(text), (left, up), fontsize=5, color=style.colour)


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
