"""The files that `paralleldg sample` writes."""

from pathlib import Path

import networkx as nx

from paralleldg.analysis import storage
from paralleldg.analysis.findings import Edge, Findings
from paralleldg.analysis.presentation import page
from paralleldg.estimates.replay import as_matrix
from paralleldg.files import PathLike, atomic_path, write_json, write_text
from paralleldg.io.matrices import as_text, write_matrix, write_rows
from paralleldg.io.trajectory import write_trajectory

NAMES = (
    "edge_probabilities.csv",
    "edges.csv",
    "graph.graphml",
    "report.html",
    "summary.json",
    "posterior.zip",
)
_DIGITS = 6


def write_outputs(found: Findings, folder: PathLike, chains: bool, trajectories: bool) -> None:
    matrix, edge_list, graphml, report, summary, saved = (Path(folder, name) for name in NAMES)
    labels, edges = found.labels, found.edge_rows(0.01)
    write_matrix(matrix, labels, as_matrix(found.pairs.probability.round(_DIGITS), len(labels)))
    cells = (
        [round(c, _DIGITS) if isinstance(c, float) else as_text(c) for c in edge] for edge in edges
    )
    write_rows(edge_list, Edge._fields, cells)
    graph = nx.empty_graph(labels)
    for edge in edges:
        if edge.probability > 0.5:
            known = {
                key: value for key, value in list(edge._asdict().items())[2:] if value is not None
            }
            graph.add_edge(edge.source, edge.target, **known)
    with atomic_path(graphml) as scratch:
        nx.write_graphml_xml(graph, scratch)
    write_text(report, page(found, whole=True))
    if chains:
        storage.save(saved, found.contents)
    for chain, record in enumerate(found.records if trajectories else ()):
        write_trajectory(Path(folder, f"trajectory_{chain}.csv"), record, labels)
    write_json(summary, found.summary())
