"""ROC curves, under Benchpress's folder names."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from paralleldg.report.style import SeriesStyle, engine_note, looks, new_figure
from paralleldg.samplers.registry import SAMPLERS
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.tables import status_marks


class Plane(NamedTuple):
    folder: str
    x: str
    y: str
    centre: str = "median"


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
    gallery: Gallery, estimates: pd.DataFrame, roc: pd.DataFrame, options: dict[str, Any]
) -> None:
    styles = looks(roc[["curve", "method", "engine"]].itertuples(index=False, name=None), SAMPLERS)
    for plane in _PLANES:
        for setting, points in roc.groupby("setting", sort=False):
            figure, (axes,) = new_figure()
            runs = estimates[estimates["setting"] == setting]
            for name, curve in points.groupby("curve", sort=False):
                _draw_curve(axes, plane, curve, runs[runs["curve"] == name], styles[name], options)
            axes.set(title=setting, xlabel=_LABELS[plane.x], ylabel=_LABELS[plane.y])
            _set_limits(axes, plane, points, options)
            axes.legend(
                title=engine_note(points["engine"]), fontsize=8, title_fontsize=8, handlelength=3
            )
            varied = " or ".join(points["curve_param"].unique())
            caption = f"ROC curves as {varied} varies: "
            caption += f"{plane.centre}s of {points['n_seeds'].max()} run(s)"
            caption += ", with bars from the 5% to the 95% quantile" * options["errorbar"]
            gallery.add(
                figure, f"{plane.folder}/#.png", f"{caption}. {setting}.", plane is _PLANES[0]
            )


def _draw_curve(
    axes: Axes,
    plane: Plane,
    curve: pd.DataFrame,
    runs: pd.DataFrame,
    look: SeriesStyle,
    options: dict[str, Any],
) -> None:
    if all(isinstance(value, int | float) for value in curve["curve_vals"]):
        curve = curve.sort_values("curve_vals")
    x, y = (curve[f"{name}_{plane.centre}"] for name in (plane.x, plane.y))
    label = look.label + status_marks(curve)
    dashes = look.dashes if options["path"] else "none"
    axes.plot(x, y, color=look.colour, ls=dashes, marker=look.marker, ms=3.5, label=label, zorder=3)
    faint: dict[str, Any] = {"color": look.colour, "alpha": 0.35, "linewidth": 0.7}
    if options["errorbar"]:
        axes.vlines(x, curve[f"{plane.y}_q1"], curve[f"{plane.y}_q3"], **faint)
    if options["errorbarh"]:
        axes.hlines(y, curve[f"{plane.x}_q1"], curve[f"{plane.x}_q3"], **faint)
    marks = list(zip(x, y, curve["curve_vals"], strict=True)) * options["text"]
    if options["scatter"] and options["show_seed"]:
        marks += zip(runs[plane.x], runs[plane.y], runs["seed"], strict=True)
    elif options["scatter"]:
        axes.scatter(runs[plane.x], runs[plane.y], s=5, color=look.colour, alpha=0.25, linewidths=0)
    for left, up, text in marks:
        axes.annotate(str(text), (left, up), fontsize=6, color=look.colour)


def _set_limits(axes: Axes, plane: Plane, points: pd.DataFrame, options: dict[str, Any]) -> None:
    """A threshold of zero keeps nearly every pair, so by default it does not set the scale."""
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
