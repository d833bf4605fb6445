"""The files that `paralleldg sample` writes."""

import json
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
from paralleldg.io.trajectory import COLUMNS, write_trajectory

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
        records = found.contents.records if trajectories else []
        for name, record in zip(trajectory_names(len(records)), records, strict=True):
            write_trajectory(staged / name, record, found.labels)
        stale = [
            path for path in _earlier_files(found, folder) if not (staged / path.name).exists()
        ]
        for path in sorted(staged.iterdir(), key=lambda path: path.name == SUMMARY):
            path.replace(folder / path.name)
    for path in stale:
        path.unlink()


def _write_estimates(found: Findings, folder: Path) -> None:
    matrix, edge_list, graphml, report = (folder / name for name in NAMES[:4])
    labels, edges, (pairs, values) = found.labels, found.edge_rows(LISTED), found.probabilities
    write_sparse_matrix(matrix, labels, edges_at(pairs, len(labels)), values.round(_DIGITS))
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
    if "scale" in found.settings:
        write_matrix(folder / SCALE, labels, np.array([found.settings["scale"]]))
    write_json(folder / SUMMARY, found.summary())


def _earlier_files(found: Findings, folder: Path) -> Iterator[Path]:
    """A folder without a run in it is someone else's, and this run's own archive is not stale."""
    try:
        chains = int(json.loads((folder / SUMMARY).read_bytes())["chains"])
    except (OSError, ValueError, LookupError, TypeError):
        return
    for path in (folder / name for name in NAMES):
        if path.is_file() and not (path.name == SAVED and _holds(path, found)):
            yield path
    yield from filter(_is_trajectory, (folder / name for name in trajectory_names(chains)))


def trajectory_names(chains: int) -> list[str]:
    return [f"trajectory_{chain}.csv" for chain in range(chains)]


def _is_trajectory(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return stream.readline().strip() == ",".join(COLUMNS).encode()
    return False


def _holds(path: Path, found: Findings) -> bool:
    with suppress(zipfile.BadZipFile, KeyError, ValueError), zipfile.ZipFile(path) as archive:
        about = json.loads(archive.read("posterior.json"))["about"]
        return bool(about["sampling_seconds"] == found.contents.about["sampling_seconds"])
    return False
