"""Writing the folder of results that `paralleldg sample` and `Posterior.write` produce."""

import math
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from paralleldg.analysis import storage
from paralleldg.analysis.output.folder import (
    CENTRALITY,
    EDGE_PRIOR,
    EDGES,
    GRAPH,
    MATRIX,
    REPORT,
    SAVED,
    SCALE,
    SUMMARY,
    earlier_files,
    holds_run,
    set_aside,
    trajectory_names,
)
from paralleldg.analysis.output.report_page import page
from paralleldg.analysis.summaries.centrality import centralities
from paralleldg.analysis.summaries.edge_list import Edge, edge_rows, with_bayes_factors
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.chains.workers import signals_held
from paralleldg.errors import some, warn
from paralleldg.files import PathLike, naming_full_disk, user_path, write_json, write_text
from paralleldg.formats.matrices import as_text, write_matrix, write_rows, write_sparse_matrix
from paralleldg.formats.trajectory import write_trajectory
from paralleldg.graphs.pairs import edges_at

_DIGITS = 6


def write_outputs(estimates: Estimates, folder: PathLike, chains: bool, trajectories: bool) -> None:
    """Write a run's result files into a folder, in place of any earlier run's.

    All the files are written aside first, and then moved in. Ctrl-C and SIGTERM wait for that.
    `chains` asks for the saved posterior, and `trajectories` for a CSV file of each chain.
    """
    folder = user_path(folder)
    with signals_held(), naming_full_disk(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            staged = Path(scratch)
            if chains:
                storage.save(staged / SAVED, estimates.contents)
            _write_estimates(estimates, staged)
            records = estimates.contents.records if trajectories else []
            for name, record in zip(trajectory_names(len(records)), records, strict=True):
                write_trajectory(staged / name, record, estimates.labels)
            _move_in(staged, folder, estimates.metadata.sampling_seconds)


def _move_in(staged: Path, folder: Path, sampling_seconds: float) -> None:
    """Move the staged files into the folder, with the summary last.

    An earlier run's files are replaced or removed. A file that no run wrote is renamed, if it is in
    the way. A saved posterior of this very run, known by its time, is neither removed nor renamed.
    """
    targets = sorted(
        (folder / path.name for path in staged.iterdir()), key=lambda path: path.name == SUMMARY
    )
    earlier = earlier_files(folder)
    own = {folder / SAVED} if holds_run(folder / SAVED, sampling_seconds) else set()
    moves = set_aside(
        [path for path in targets if os.path.lexists(path) and path not in earlier | own]
    )
    for path in targets:
        (staged / path.name).replace(path)
    for path in earlier - own - set(targets):
        path.unlink()
    if moves:
        warn(f"Files in {folder} that are not an earlier run's were kept: {some(moves, 12)}.")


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
    labels = estimates.labels
    pairs, values = estimates.probabilities
    edges = with_bayes_factors(estimates, edge_rows(estimates))
    central = centralities(estimates)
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
