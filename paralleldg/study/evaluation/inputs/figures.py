"""Runs the evaluations that describe a study's inputs: its true graphs and its data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from paralleldg.arrays import Array, Edges, edges_of
from paralleldg.formats.matrices import read_arrows
from paralleldg.graphs.convert import edges_to_networkx
from paralleldg.report.drawing import draw_graph, draw_matrix
from paralleldg.report.style import COLUMN, PAGE, new_figure, wrapped
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.looks import in_words
from paralleldg.study.evaluation.tables import read_cells, write_table
from paralleldg.study.jobs.requests import Dataset, Request

_PAIRED = 10  # variables in a pairs plot, beyond which its panels cannot be read


def _graphs(request: Request) -> Iterator[tuple[Dataset, list[str], Array, Edges]]:
    """Yield each true graph once: a data set that has it, its labels, its matrix and its edges."""
    distinct = {dataset.graph_path: dataset for dataset in request.datasets}
    for path, dataset in distinct.items():
        if path:
            labels, graph = read_arrows(path)
            yield dataset, labels, graph, edges_of(graph | graph.T)


def graph_true_plots(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `graph_true_plots`: draw each true graph and its adjacency matrix.

    The report features only the first graph of each generator's setting or file.
    """
    shown = set()
    for dataset, labels, graph, edges in _graphs(request):
        title = f"{in_words(dataset.title)}, seed {dataset.seed}"
        for draw, name, what in (
            (draw_graph, "graph", "True graph"),
            (draw_matrix, "adjmat", "True adjacency matrix"),
        ):
            figure, (axes,) = new_figure(size=(COLUMN, COLUMN))
            draw(axes, graph, labels)
            axes.set_title(wrapped(title))
            caption = f"{what}, with {len(edges)} edges. {title}."
            gallery.add(figure, f"{name}_true_#.png", caption, dataset.adjmat not in shown)
        shown.add(dataset.adjmat)


def graph_true_stats(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `graph_true_stats`: tabulate and draw the properties of the true graphs.

    The properties are the numbers of edges and vertices, the largest number of neighbours or of
    parents, and the sizes of the skeleton's maximal cliques.
    """
    import networkx as nx

    rows, titles = [], []
    for dataset, labels, graph, edges in _graphs(request):
        sizes = [len(clique) for clique in nx.find_cliques(edges_to_networkx(edges, labels))]
        degree = graph.sum(axis=0).max()
        rows.append(
            (
                dataset.adjmat,
                len(edges),
                len(labels),
                degree,
                min(sizes),
                max(sizes),
                np.mean(sizes),
                dataset.seed,
            )
        )
        titles.append(in_words(dataset.title))
    columns = [
        "adjmat",
        "n_inedges",
        "n_nodes",
        "max_indegree",
        "min_clique_size",
        "max_clique_size",
        "avg_clique_size",
        "seed",
    ]
    table = pd.DataFrame(rows, columns=columns)
    write_table(request.path("joint_stats.csv"), table)
    if rows:
        figure, panels = new_figure(1, 3, (PAGE / 3, 0.9 + 0.3 * len(set(titles))), sharey=True)
        shown = {
            "n_inedges": "Edges",
            "max_indegree": "Largest in-degree",
            "max_clique_size": "Largest clique",
        }
        for axes, (column, label) in zip(panels, shown.items(), strict=True):
            axes.plot(table[column], titles, "o", alpha=0.6, mew=0)
            axes.set(xlabel=label, ylim=(len(set(titles)) - 0.5, -0.5))
        figure.suptitle("True graphs")
        gallery.add(
            figure,
            "graph_properties_plot.png",
            "Properties of the true graphs; a dot per seed.",
            True,
        )


def _as_numbers(column: pd.Series) -> pd.Series:
    """Return a column's numbers or, if it holds words, their codes."""
    is_numeric = pd.api.types.is_numeric_dtype(column)
    return column if is_numeric else column.astype("category").cat.codes.where(column.notna())


def ggally_ggpairs(request: Request, gallery: Gallery) -> None:
    """Run the evaluation `ggally_ggpairs`: draw a pairs plot of each data set's first variables.

    Histograms are on the diagonal, scatter plots below it and correlations above it. Discrete
    values are jittered in the scatter plots.
    """
    for index, dataset in enumerate(request.datasets):
        table = read_cells(dataset.data_path)
        labels, count = list(table), min(table.shape[1], _PAIRED)
        shown = table.iloc[:, :count].apply(_as_numbers)
        values = shown.to_numpy(float)
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, values.shape)
        jittered = values + jitter * (shown.fillna(0) % 1 == 0).all().to_numpy()
        correlations = shown.corr().to_numpy()
        side = PAGE / count
        figure, panels = new_figure(count, count, (side, side))
        figure.set_layout_engine("none")
        for (row, column), axes in zip(np.ndindex(count, count), panels, strict=True):
            if row == column:
                axes.hist(shown.iloc[:, row].dropna(), bins=15)
            elif row > column:
                axes.scatter(
                    jittered[:, column],
                    jittered[:, row],
                    s=3,
                    alpha=0.5,
                    linewidths=0,
                )
            elif not np.isnan(correlation := correlations[row, column]):
                axes.text(0.5, 0.5, f"r = {correlation:.2f}", ha="center", va="center")
            axes.set(
                xticks=[],
                yticks=[],
                xlabel=labels[column] if row == count - 1 else "",
                ylabel=labels[row] if column == 0 else "",
            )
        title = f"{in_words(dataset.title)}, seed {dataset.seed}"
        figure.suptitle(title)
        gallery.add(
            figure,
            "pairs_#.png",
            f"The first {count} of {len(labels)} variables. {title}.",
            index == 0,
        )
