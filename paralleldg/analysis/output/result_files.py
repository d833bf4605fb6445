"""Writing the folder of results that `paralleldg sample` and `Posterior.write` produce."""

import json
import math
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from paralleldg.analysis.output.report_page import page
from paralleldg.analysis.stored import storage
from paralleldg.analysis.summaries.centrality import centralities
from paralleldg.analysis.summaries.edge_list import Edge, edge_rows
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import InputError
from paralleldg.files import PathLike, write_json, write_text
from paralleldg.graphs.pairs import edges_at
from paralleldg.io.matrices import as_text, write_matrix, write_rows, write_sparse_matrix
from paralleldg.io.trajectory import COLUMNS, write_trajectory

SAVED, SCALE, SUMMARY = "posterior.zip", "prior_scale.csv", "summary.json"
MATRIX, EDGES, GRAPH = "edge_probabilities.csv", "edges.csv", "graph.graphml"
REPORT, CENTRALITY = "report.html", "centrality.csv"
EDGE_PRIOR = "prior_edges.csv"
NAMES = MATRIX, EDGES, GRAPH, REPORT, CENTRALITY, SAVED, SCALE, EDGE_PRIOR, SUMMARY
_DIGITS = 6


def write_outputs(estimates: Estimates, folder: PathLike, chains: bool, trajectories: bool) -> None:
    """Write a run's result files into a folder, in place of any earlier run's.

    All the files are written aside first, and then moved in, with the summary last. Files that are
    left from an earlier run are then removed. `chains` asks for the saved posterior, and
    `trajectories` for a CSV file of each chain.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
        staged = Path(scratch)
        if chains:
            storage.save(staged / SAVED, estimates.contents)
        _write_estimates(estimates, staged)
        records = estimates.contents.records if trajectories else []
        for name, record in zip(trajectory_names(len(records)), records, strict=True):
            write_trajectory(staged / name, record, estimates.labels)
        stale = [
            path for path in _earlier_files(estimates, folder) if not (staged / path.name).exists()
        ]
        for path in sorted(staged.iterdir(), key=lambda path: path.name == SUMMARY):
            path.replace(folder / path.name)
    for path in stale:
        path.unlink()


def saved_run(run: Path) -> Path:
    """Return the saved posterior in a folder of results, or the path itself."""
    if run.is_dir() and not (run / SAVED).exists():
        raise InputError(f"{run} has no {SAVED}. Sample again, without --no-save-chains.")
    return run / SAVED if run.is_dir() else run


def write_list(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rows as a CSV file, with floats rounded and NaN left blank.

    Text is escaped where a spreadsheet would run it as a formula.
    """

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return None if math.isnan(value) else round(value, _DIGITS) + 0.0
        return as_text(value)

    write_rows(path, header, (list(map(cell, row)) for row in rows))


def _graph(estimates: Estimates, edges: list[Edge]) -> nx.Graph:
    """Return the edges of probability above 0.5 as a graph for GraphML, with their columns.

    Each node has its label twice: igraph and Cytoscape look for `name`, and Gephi for `label`. An
    edge's `weight` is its strength, because layouts need a positive weight.
    """
    graph = nx.Graph(exact=estimates.metadata.exact, target=estimates.metadata.target)
    graph.add_nodes_from((label, {"name": label, "label": label}) for label in estimates.labels)
    for edge in edges:
        if edge.probability > 0.5:
            known = {k: value for k, value in list(edge._asdict().items())[2:] if value is not None}
            graph.add_edge(edge.source, edge.target, **known, weight=edge.strength)
    return graph


def _write_estimates(estimates: Estimates, folder: Path) -> None:
    """Write every result file but the saved posterior and the trajectories."""
    labels, (pairs, values) = estimates.labels, estimates.probabilities
    edges, central = edge_rows(estimates), centralities(estimates)
    write_sparse_matrix(
        folder / MATRIX, labels, edges_at(pairs, len(labels)), values.round(_DIGITS)
    )
    write_list(folder / EDGES, Edge._fields, edges)
    measures = (column.tolist() for column in central.values())
    write_list(folder / CENTRALITY, ["variable", *central], zip(labels, *measures, strict=True))
    nx.write_graphml_xml(_graph(estimates, edges), folder / GRAPH)
    write_text(folder / REPORT, page(estimates, edges, central))
    if "scale" in estimates.settings:
        write_matrix(folder / SCALE, labels, np.array([estimates.settings["scale"]]))
    if (learned := estimates.contents.learned_pairs) is not None:
        listed = [*estimates.chain_settings.edge_prior, *learned.tolist()]
        rows = ((as_text(labels[int(a)]), as_text(labels[int(b)]), own) for a, b, own in listed)
        write_rows(folder / EDGE_PRIOR, ("source", "target", "probability"), rows)
    write_json(folder / SUMMARY, estimates.summary())


def _earlier_files(estimates: Estimates, folder: Path) -> Iterator[Path]:
    """Yield the files that an earlier run wrote in the folder.

    A folder without a run's summary is someone else's, so none of its files is yielded. Nor is a
    saved posterior that holds this very run.
    """
    try:
        chains = int(json.loads((folder / SUMMARY).read_bytes())["chains"])
    except (OSError, ValueError, LookupError, TypeError):
        return
    for path in (folder / name for name in NAMES):
        if path.is_file() and not (path.name == SAVED and _holds(path, estimates)):
            yield path
    yield from filter(_is_trajectory, (folder / name for name in trajectory_names(chains)))


def trajectory_names(chains: int) -> list[str]:
    return [f"trajectory_{chain}.csv" for chain in range(chains)]


def _is_trajectory(path: Path) -> bool:
    """Return whether a file starts with the header of a trajectory."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.readline().strip() == ",".join(COLUMNS).encode()
    return False


def _holds(path: Path, estimates: Estimates) -> bool:
    """Return whether a saved posterior holds this run, judging by its exact sampling time."""
    with suppress(zipfile.BadZipFile, KeyError, ValueError), zipfile.ZipFile(path) as archive:
        about = json.loads(archive.read("posterior.json"))["about"]
        return bool(about["sampling_seconds"] == estimates.contents.metadata.sampling_seconds)
    return False
