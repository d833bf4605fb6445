"""Runs the evaluations that draw estimated graphs and edge probabilities."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import write_matrix
from paralleldg.graphs.pairs import as_matrix
from paralleldg.report.drawing import draw_comparison, draw_difference, draw_graph, draw_matrix
from paralleldg.report.style import COLUMN, new_figure, wrapped
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import in_words
from paralleldg.study.evaluation.scoring import patterns
from paralleldg.study.evaluation.scoring.estimated import estimator_of
from paralleldg.study.evaluation.scoring.stops import probabilities_of
from paralleldg.study.evaluation.scoring.truth import read_truth
from paralleldg.study.jobs.requests import Request, Run

STATUS_MARKS = {"timeout": ", timed out", "short": ", short"}
_CONVERSIONS: dict[str, Callable[[Array], Array]] = {
    "original": lambda graph: graph,
    "cpdag": patterns.completed,
    "pattern": patterns.pattern,
    "skeleton": lambda graph: graph | graph.T,
}


class Estimated(NamedTuple):
    """One graph estimated from a run, with all that is needed to draw it."""

    run: Run
    title: str
    labels: list[str]  # of the variables
    matrix: Array  # the estimate's adjacency matrix, with any arrow from row to column
    truth: Array | None  # the true adjacency matrix without directions, if there is one


def usable_records(runs: tuple[Run, ...]) -> Iterator[tuple[Run, Record]]:
    """Yield each run that did not fail, with its record. The tables mark those that did."""
    for run in runs:
        record = Record(run.chain_path)
        if record.footer.status != "failed":
            yield run, record


def run_title(run: Run, record: Record) -> str:
    """Return a figure's title: the run's series, engine and any early end, then its data set."""
    marks = STATUS_MARKS.get(run.status(record.footer.status, record.steps), "")
    data = f"{in_words(run.dataset.title)}, seed {run.dataset.seed}"
    return f"{in_words(run.series)} [{run.engine}{marks}]\n{data}"


def _estimates(request: Request) -> Iterator[Estimated]:
    """Yield the graph that each distinct estimator gives, for each run that did not fail."""
    for run, record in usable_records(request.runs):
        labels = read_labels(run.dataset.data_path)
        estimate = estimator_of(record)
        graph = read_truth(run.dataset)
        truth = None if graph is None else graph | graph.T
        for estimator in dict.fromkeys(point.estimator for point in run.estimates):
            rule = (
                "best graph"
                if estimator.name == "map"
                else f"probability > {estimator.threshold:g}"
            )
            matrix = estimate(estimator).matrix(record.order)
            yield Estimated(run, f"{run_title(run, record)}, {rule}", labels, matrix, truth)


def _save(
    request: Request, gallery: Gallery, item: Estimated, feature: str, name: str, featured: bool
) -> None:
    """Save an estimated graph in one form: a CSV file, a drawing or a comparison with the truth.

    `feature` names the form, as the keys of `GraphEstimation` do. A comparison is skipped if there
    is no true graph. `name` is a file name in which "#" stands for a count. Only a PNG file can be
    featured in the report.
    """
    if feature == "csvs":
        write_matrix(request.path(gallery.next_name(name)), item.labels, item.matrix.astype(int))
        return
    figure, (axes,) = new_figure(size=(COLUMN, COLUMN))
    if feature in ("graphs", "adjmats"):
        (draw_graph if feature == "graphs" else draw_matrix)(axes, item.matrix, item.labels)
    elif item.truth is None:
        return
    else:
        draw = draw_difference if feature == "diffplots" else draw_comparison
        draw(axes, item.truth, item.matrix | item.matrix.T, item.labels)
    axes.set_title(wrapped(item.title))
    truth = "" if feature in ("graphs", "adjmats") else gallery.truth()
    caption = item.title.replace("\n", ". ") + "." + truth
    gallery.add(figure, name, caption, featured and name.endswith("png"))


def graph_plots(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `graph_plots`: save each estimated graph in all five forms."""
    names = {
        "graphs": "graphs/graph_#.png",
        "adjmats": "adjmats/adjmat_plot_#." + ("eps" if request.old_dialect else "png"),
        "csvs": "csvs/adjmat_#.csv",
        "diffplots": "adjmat_diffplots/diffplot_#.png",
        "graphvizcompare": "graphvizcompare/compare_#.pdf",
    }
    for item in _estimates(request):
        for feature, name in names.items():
            _save(request, gallery, item, feature, name, feature == "graphs")


def graph_estimation(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `graph_estimation`: save the estimates in a folder for each data set.

    The config chooses the forms, and any conversions of the estimates' directions.
    """
    suffixes = {
        "graphs": "png",
        "adjmats": "png",
        "diffplots": "png",
        "csvs": "csv",
        "graphvizcompare": "pdf",
    }
    for item in _estimates(request):
        for kind in ["original", *(request.options["convert_to"] or ())]:
            converted = item._replace(matrix=_CONVERSIONS[kind](item.matrix))
            for feature in (feature for feature in suffixes if request.options[feature]):
                folder = f"{item.run.dataset.folder}/graph_type={kind}/{feature}/{item.run.module}"
                name = f"{folder}/{item.run.module}_{kind}_#.{suffixes[feature]}"
                _save(request, gallery, converted, feature, name, kind == "original")


def mcmc_heatmaps(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `mcmc_heatmaps`: draw each run's edge probabilities.

    They are drawn as a matrix and as a graph. A config in Benchpress's old dialect gets only the
    matrix.
    """
    drawings = {draw_matrix: "heatmaps/heatmap_#.png", draw_graph: "heatgraphs/heatgraph_#.png"}
    if request.old_dialect:
        drawings = {draw_matrix: "heatmap_#.png"}
    for entry in request.options:
        for run, record in usable_records(request.runs_of(entry["id"])):
            labels = read_labels(run.dataset.data_path)
            matrix = as_matrix(probabilities_of(record, entry["burn_in"]), record.order)
            for draw, name in drawings.items():
                figure, (axes,) = new_figure(size=(COLUMN, 3.2))
                draw(axes, matrix, labels)
                title = run_title(run, record)
                axes.set_title(wrapped(title))
                caption = (
                    f"Edge probabilities after a burn-in of {entry['burn_in']:.0%}. "
                    + title.replace("\n", ". ")
                )
                featured = draw is draw_matrix and run.dataset == request.datasets[0]
                gallery.add(figure, name, f"{caption}.", featured)
