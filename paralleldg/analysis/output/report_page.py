"""The values that fill a posterior's HTML report, and its summary in a notebook.

The templates and the drawing are in `paralleldg/report/`, which takes only plain data.
"""

import json
from typing import Any

import numpy as np

from paralleldg.analysis.output import plots
from paralleldg.analysis.output.terminal import (
    EDGE_HEADER,
    edge_cells,
    finding,
    interpretation,
    overview,
    subject,
)
from paralleldg.analysis.summaries.centrality import MEASURES
from paralleldg.analysis.summaries.edge_list import PRESENT, Edge, edge_rows
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.graphs.pairs import pair_count
from paralleldg.report import posterior_page
from paralleldg.report.pages import format_estimate, render

_MOST_EDGES = 40_000  # that a page holds


def _opening(estimates: Estimates) -> dict[str, Any]:
    """Return the template values that the report and the notebook's summary share.

    The notes that give reason for doubt go in `doubts`, which stands with the verdict. The rest go
    in `checks`, further down.
    """
    verdict = estimates.diagnostics
    model_notes = estimates.model_notes()
    doubts = list(verdict.problems)
    if not verdict.converged:
        doubts += verdict.notes
    if estimates.recommends_learn:
        doubts += model_notes
    return {
        "headline": estimates.headline,
        "finding": finding(estimates),
        "interpretation": interpretation(estimates),
        "choice": estimates.metadata.choice,
        "warnings": estimates.warnings,
        "remarks": estimates.remarks,
        "subject": subject(estimates),
        "doubts": doubts,
        "checks": [note for note in verdict.notes + model_notes if note not in doubts],
        "run": overview(estimates),
        "input": estimates.contents.metadata.input,
        "header": list(EDGE_HEADER),
    }


def summary(estimates: Estimates) -> str:
    """Return the HTML that a notebook shows: the verdict, and the ten most probable edges."""
    rows = [edge_cells(estimates, edge) for edge in edge_rows(estimates, most=10)]
    return render("posterior_summary.html", rows=rows, **_opening(estimates))


def _row(estimates: Estimates, edge: Edge) -> list[Any]:
    """Return an edge's row: the terminal's cells with more notes, and the Monte Carlo error."""
    *first, note = edge_cells(estimates, edge)
    has_factor = edge.bayes_factor is not None and edge.evidence != PRESENT
    notes = (
        note,
        edge.ruled_out and "ruled out",
        has_factor and f"Bayes factor {edge.bayes_factor:.2g}",
    )
    cells = *first, "; ".join(map(str, filter(None, notes))), edge.mc_error
    return [round(cell, 6) if isinstance(cell, float) else cell for cell in cells]


def _role_cells(column: dict[str, Any]) -> list[Any]:
    """Return the report's row for one column of the table.

    The cells are its label, its role, its first levels, its count of missing cells, and a remark.
    """
    joint = ", " if column["role"] == "nominal" else " < "
    remark = column.get("reason", "adjusted for" if column.get("adjusted_for") else "")
    if column["role"] == "ordinal" and "order_from" in column:
        remark = "; ".join(filter(None, [remark, f"order from {column['order_from']}"]))
    levels = joint.join(column.get("levels", column.get("values", []))[:12])
    return [column["label"], column["role"], levels, str(column.get("missing", "")), remark]


def _centrality_cells(central: dict[str, Array]) -> list[list[str]]:
    """Return each variable's measures of centrality as text, with their intervals."""

    def cell(*numbers: float) -> str:
        estimate, lower, upper = map(format_estimate, numbers)
        return estimate if np.isnan(numbers[0]) else f"{estimate} ({lower} to {upper})"

    columns = (
        map(cell, *(central[name + end].tolist() for end in ("", "_lower", "_upper")))
        for name in MEASURES
    )
    return list(map(list, zip(*columns, strict=True)))


def _cluster_members(estimates: Estimates) -> list[list[tuple[int, str]]]:
    """Return each cluster's variables, the surest first, with the probability of any in doubt."""
    found = estimates.clusters
    members: list[list[tuple[int, str]]] = [[] for _ in range(found.cluster.max() + 1)]
    for k in np.argsort(-found.probability, kind="stable").tolist():
        members[found.cluster[k]].append(
            (k, f" ({found.probability[k]:.2f})" * int(found.is_doubtful[k]))
        )
    return members[1:]


def page(estimates: Estimates, edges: list[Edge], central: dict[str, Array]) -> str:
    """Return the HTML of the whole report.

    `edges` is the edge list, and `central` the result of `centralities`. The page holds the most
    probable edges. It also holds, up to as many again, the others that the checks mark.
    """
    marked = (edge for edge in edges[_MOST_EDGES:] if edge.decomposability or not edge.settled)
    held = [*edges[:_MOST_EDGES], *marked][: 2 * _MOST_EDGES]
    network = plots.network_of(estimates, held)
    trace = estimates.traces(500)
    settings = {key: value for key, value in estimates.settings.items() if key != "scale"}
    about = {"settings": settings, "versions": estimates.contents.metadata.versions}
    return render(
        "posterior.html",
        title=estimates.target.heading,
        is_approximate=not estimates.contents.metadata.exact,
        is_discrete=not estimates.has_precision,
        is_decomposable=estimates.target.is_decomposable,
        evidence=plots.evidence(estimates.labels, edges),
        weights=plots.weights(estimates.labels, edges),
        centralities=[
            plots.centrality(estimates.labels, central, name)
            for name in ("strength", "predictability")
        ],
        is_too_short=estimates.is_too_short,
        rows=[_row(estimates, edge) for edge in held],
        unlisted=pair_count(len(estimates.labels)) - len(held),
        negligible=estimates.negligible,
        has_factors=estimates.prior_probabilities is not None,
        file=estimates.metadata.input_file,
        left_out=len(edges) - len(held),
        measures=[name.replace("_", " ").capitalize() for name in MEASURES],
        central=_centrality_cells(central),
        by_strength=np.argsort(-central["strength"], kind="stable").tolist(),
        clusters=_cluster_members(estimates),
        cluster_counts=estimates.clusters.counts,
        roles=list(map(_role_cells, estimates.columns)),
        charts=[
            posterior_page.chart("Score of the graph", trace.step, trace.score),
            posterior_page.chart("Number of edges", trace.step, trace.size),
        ],
        settings=json.dumps(about, indent=2, ensure_ascii=False),
        **posterior_page.drawings(network),
        **_opening(estimates),
    )
