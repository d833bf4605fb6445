"""The files that `paralleldg sample` writes."""

import json
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import networkx as nx
import numpy as np

from paralleldg.analysis import storage
from paralleldg.analysis.findings import Edge, Findings
from paralleldg.analysis.presentation import page
from paralleldg.estimates.diagnostics import LISTED
from paralleldg.files import PathLike, write_json, write_text
from paralleldg.graphs.pairs import edges_at
from paralleldg.io.matrices import as_text, write_matrix, write_rows, write_sparse_matrix
from paralleldg.io.trajectory import write_trajectory

SAVED, SCALE, SUMMARY = "posterior.zip", "prior_scale.csv", "summary.json"
NAMES = (
    "edge_probabilities.csv",
    "edges.csv",
    "graph.graphml",
    "report.html",
    SAVED,
    SCALE,
    SUMMARY,
)
_DIGITS = 6


def write_outputs(found: Findings, folder: PathLike, chains: bool, trajectories: bool) -> None:
    """Write all the files aside, then move them in and remove those left from an earlier run."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
        staged = Path(scratch)
        _write_estimates(found, staged)
        if chains:
            storage.save(staged / SAVED, found.contents)
        for chain, record in enumerate(found.contents.records if trajectories else ()):
            write_trajectory(staged / f"trajectory_{chain}.csv", record, found.labels)
        stale = [
            path for path in _earlier_files(found, folder) if not (staged / path.name).exists()
        ]
        for path in sorted(staged.iterdir(), key=lambda path: path.name == SUMMARY):
            path.replace(folder / path.name)
    for path in stale:
        path.unlink()


def _write_estimates(found: Findings, folder: Path) -> None:
    matrix, edge_list, graphml, report = (folder / name for name in NAMES[:4])
    labels, edges, pairs = found.labels, found.edge_rows(LISTED), found.pairs
    ends = edges_at(pairs.pairs, len(labels))
    write_sparse_matrix(matrix, labels, ends, pairs.probability.round(_DIGITS))
    cells = (
        [round(c, _DIGITS) if isinstance(c, float) else as_text(c) for c in edge] for edge in edges
    )
    write_rows(edge_list, Edge._fields, cells)
    graph = nx.empty_graph(labels)
    for edge in edges:
        if edge.probability > 0.5:
            known = {k: value for k, value in list(edge._asdict().items())[2:] if value is not None}
            graph.add_edge(edge.source, edge.target, **known)
    nx.write_graphml_xml(graph, graphml)
    write_text(report, page(found, whole=True))
    if found.settings.get("learned_scale"):
        write_matrix(folder / SCALE, labels, np.array([found.settings["scale"]]))
    write_json(folder / SUMMARY, found.summary())


def _earlier_files(found: Findings, folder: Path) -> Iterator[Path]:
    """A folder without a run in it is someone else's, and this run's own archive is not stale."""
    if not all((folder / name).exists() for name in (SUMMARY, NAMES[0])):
        return
    for path in folder.iterdir():
        is_ours = path.name in NAMES or re.fullmatch(r"trajectory_\d+\.csv", path.name)
        if is_ours and path.is_file() and not (path.name == SAVED and _holds(path, found)):
            yield path


def _holds(path: Path, found: Findings) -> bool:
    with suppress(zipfile.BadZipFile, KeyError, ValueError), zipfile.ZipFile(path) as archive:
        about = json.loads(archive.read("posterior.json"))["about"]
        return bool(about["sampling_seconds"] == found.contents.about["sampling_seconds"])
    return False
