"""The result files that `paralleldg sample` and `Posterior.write` produce.

To add a file, write its writer and give it an entry in `_RESULT_FILES`. The columns of a file come
from what it lists: the fields of `Edge`, or the result of `centralities`.
"""

import math
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from paralleldg.analysis import storage
from paralleldg.analysis.output.folder import MANIFEST, SAVED, SUMMARY, move_in
from paralleldg.analysis.output.report_page import page
from paralleldg.analysis.summaries.centrality import centralities
from paralleldg.analysis.summaries.covariate_links import Link
from paralleldg.analysis.summaries.edge_list import Edge, edge_rows, with_evidence
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.chains.workers import signals_held
from paralleldg.files import PathLike, naming_full_disk, user_path, write_json, write_text
from paralleldg.formats.matrices import as_text, write_matrix, write_rows, write_sparse_matrix
from paralleldg.formats.trajectory import write_trajectory
from paralleldg.graphs.pairs import edges_at

_DIGITS = 6


class Results(NamedTuple):
    """A run's estimates, with the tables that several of its files show."""

    estimates: Estimates
    edges: list[Edge]  # the edge list
    central: dict[str, Array]  # the columns of the table of centrality


class ResultFile(NamedTuple):
    """One file in a folder of results."""

    name: str
    description: str  # for the manifest
    write: Callable[[Path, Any], None]  # it writes nothing if the run has nothing for the file


def write_list(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rows as a CSV file, with floats rounded and NaN left blank.

    Text is escaped where a spreadsheet would run it as a formula.
    """

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return None if math.isnan(value) else round(value, _DIGITS) + 0.0
        return as_text(value)

    write_rows(path, header, (list(map(cell, row)) for row in rows))


def _write_saved(path: Path, results: Results) -> None:
    storage.save(path, results.estimates.contents)


def _write_probabilities(path: Path, results: Results) -> None:
    """Write the matrix of edge probabilities, under a row of labels."""
    labels = results.estimates.labels
    pairs, values = results.estimates.probabilities
    write_sparse_matrix(path, labels, edges_at(pairs, len(labels)), values.round(_DIGITS))


def _write_edges(path: Path, results: Results) -> None:
    write_list(path, Edge._fields, results.edges)


def _write_centrality(path: Path, results: Results) -> None:
    """Write a row for each variable, with its measures and their intervals."""
    measures = (column.tolist() for column in results.central.values())
    rows = zip(results.estimates.labels, *measures, strict=True)
    write_list(path, ["variable", *results.central], rows)


def _write_clusters(path: Path, results: Results) -> None:
    """Write a row for each variable, with its cluster."""
    columns = results.estimates.clusters.columns()
    rows = zip(results.estimates.labels, *(each.tolist() for each in columns.values()), strict=True)
    write_list(path, ["variable", *columns], rows)


def _write_graph(path: Path, results: Results) -> None:
    """Write the edges of probability above 0.5 as GraphML, with their columns.

    Each node has its label twice: igraph and Cytoscape look for `name`, and Gephi for `label`. An
    edge's `weight` is without its sign, because layouts need a positive weight.
    """
    estimates = results.estimates
    graph = nx.Graph(exact=estimates.metadata.exact, target=estimates.metadata.target)
    graph.add_nodes_from((label, {"name": label, "label": label}) for label in estimates.labels)
    for edge in results.edges:
        if edge.probability > 0.5:
            known = {k: value for k, value in list(edge._asdict().items())[2:] if value is not None}
            if known.get("bayes_factor") == math.inf:  # Java's readers do not take "inf"
                known["bayes_factor"] = sys.float_info.max
            graph.add_edge(edge.source, edge.target, **known, weight=edge.strength)
    nx.write_graphml_xml(graph, path)


def _write_report(path: Path, results: Results) -> None:
    write_text(path, page(results.estimates, results.edges, results.central))


def _write_links(path: Path, results: Results) -> None:
    """Write the test of each covariate against each variable, if the run has covariates."""
    if links := results.estimates.links:
        write_list(path, Link._fields, links)


def _write_scale(path: Path, results: Results) -> None:
    """Write the diagonal of the Gaussian prior's scale, if the run has one."""
    estimates = results.estimates
    if "scale" in estimates.settings:
        write_matrix(path, estimates.labels, np.array([estimates.settings["scale"]]))


def _write_edge_prior(path: Path, results: Results) -> None:
    """Write the pairs that have their own prior probability, if the run learned its prior odds."""
    estimates, labels = results.estimates, results.estimates.labels
    if (learned := estimates.contents.learned_pairs) is not None:
        listed = [*estimates.chain_settings.edge_prior, *learned.tolist()]
        rows = ((as_text(labels[int(a)]), as_text(labels[int(b)]), own) for a, b, own in listed)
        write_rows(path, ("source", "target", "probability"), rows)


def _write_summary(path: Path, results: Results) -> None:
    write_json(path, results.estimates.summary())


def trajectory_file(chain: int) -> ResultFile:
    """Return the file that holds one chain's changes."""

    def write(path: Path, results: Results) -> None:
        write_trajectory(path, results.estimates.contents.records[chain], results.estimates.labels)

    return ResultFile(f"trajectory_{chain}.csv", f"Chain {chain} in Benchpress's format", write)


_SAVED_FILE = ResultFile(SAVED, "The thinned chains, to load or to resume", _write_saved)
# The summary comes last, so that a folder that has it has the rest.
_RESULT_FILES = (
    ResultFile("report.html", "The verdict, the network and the traces", _write_report),
    ResultFile("edge_probabilities.csv", "The matrix of edge probabilities", _write_probabilities),
    ResultFile("edges.csv", "Each listed edge's probability, weight and evidence", _write_edges),
    ResultFile("centrality.csv", "Each variable's measures of centrality", _write_centrality),
    ResultFile("clusters.csv", "Each variable's cluster, and its probability", _write_clusters),
    ResultFile("covariate_links.csv", "The variables linked to each covariate", _write_links),
    ResultFile("graph.graphml", "The edges with a probability above 0.5", _write_graph),
    ResultFile("prior_scale.csv", "The diagonal of the Gaussian prior's scale", _write_scale),
    ResultFile("prior_edges.csv", "The pairs with their own prior probability", _write_edge_prior),
    ResultFile(SUMMARY, "The diagnostics, the warnings and the settings", _write_summary),
)


def _files(chains: bool, trajectory_count: int) -> list[ResultFile]:
    """Return a run's result files. `chains` says whether the saved posterior is among them."""
    saved = [_SAVED_FILE] if chains else []
    return [*saved, *map(trajectory_file, range(trajectory_count)), *_RESULT_FILES]


def result_names(trajectory_count: int = 0) -> list[str]:
    """Return the name of every file that a run with so many trajectories may write."""
    return [MANIFEST, *(file.name for file in _files(True, trajectory_count))]


def write_outputs(estimates: Estimates, folder: PathLike, chains: bool, trajectories: bool) -> None:
    """Write a run's result files into a folder, in place of any earlier run's.

    `chains` asks for the saved posterior, and `trajectories` for a CSV file of each chain.
    """

    def results() -> Results:
        edges = with_evidence(estimates, edge_rows(estimates))
        return Results(estimates, edges, centralities(estimates))

    files = _files(chains, len(estimates.contents.records) if trajectories else 0)
    write_files(folder, files, results, estimates.metadata.sampling_seconds)


def write_files(
    folder: PathLike, files: Sequence[ResultFile], results: Callable[[], Any], seconds: float
) -> None:
    """Write files aside from what `results` returns, and then move them into a folder.

    Ctrl-C and SIGTERM wait for that. `seconds` is the run's time, by which `move_in` knows it.
    """
    folder = user_path(folder)
    with signals_held(), naming_full_disk(folder):
        found = results()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            staged = Path(scratch)
            for file in files:
                file.write(staged / file.name, found)
            written = {
                file.name: file.description for file in files if (staged / file.name).exists()
            }
            move_in(staged, folder, written, seconds)
