"""What a posterior's report, and its summary in a notebook, are filled with."""

import json
from typing import Any

import numpy as np

from paralleldg.analysis.output.terminal import edge_cells, edge_header, finding, overview
from paralleldg.analysis.summaries.centrality import MEASURES
from paralleldg.analysis.summaries.edge_list import PRESENT, Edge, edge_rows
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Array
from paralleldg.report import posterior_page
from paralleldg.report.network import Network, Strokes, arranged
from paralleldg.report.pages import format_estimate, render

_MOST_EDGES = 40_000  # that a page holds


def network_of(found: Estimates, edges: list[Edge]) -> Network:
    places = {label: place for place, label in enumerate(found.labels)}
    ends = np.array([(places[edge.source], places[edge.target]) for edge in edges], int)
    columns = [
        (edge.probability, edge.strength, edge.sign or 0, edge.evidence == PRESENT, edge.settled)
        for edge in edges
    ]
    return arranged(found.labels, Strokes(ends.reshape(-1, 2), *np.reshape(columns, (-1, 5)).T))


def _opening(found: Estimates) -> dict[str, Any]:
    """What gives reason for doubt stands with the verdict, and the rest further down."""
    verdict = found.diagnostics
    decomposability = found.model_notes()
    doubts = (
        verdict.problems
        + verdict.notes * (not verdict.converged)
        + decomposability * found.recommends_mpl
    )
    return {
        "headline": found.headline,
        "finding": finding(found),
        "warnings": found.warnings,
        "doubts": doubts,
        "checks": [note for note in verdict.notes + decomposability if note not in doubts],
        "run": overview(found),
        "input": found.contents.metadata.input,
        "header": edge_header(found),
    }


def summary(found: Estimates) -> str:
    rows = [edge_cells(found, edge) for edge in edge_rows(found, most=10)]
    return render("posterior_summary.html", rows=rows, **_opening(found))


def _row(found: Estimates, edge: Edge) -> list[Any]:
    cells = *edge_cells(found, edge), edge.mc_error
    return [round(cell, 6) if isinstance(cell, float) else cell for cell in cells]


def _role_cells(column: dict[str, Any]) -> list[Any]:
    joint = ", " if column["role"] == "nominal" else " < "
    remark = column.get("reason", "adjusted for" * column.get("adjusted_for", False))
    levels = joint.join(column.get("levels", [])[:12])
    return [column["label"], column["role"], levels, str(column.get("missing", "")), remark]


def _centrality_cells(central: dict[str, Array]) -> list[list[str]]:
    def cell(*numbers: float) -> str:
        estimate, lower, upper = map(format_estimate, numbers)
        return estimate if np.isnan(numbers[0]) else f"{estimate} ({lower} to {upper})"

    columns = (
        map(cell, *(central[name + end].tolist() for end in ("", "_lower", "_upper")))
        for name in MEASURES
    )
    return list(map(list, zip(*columns, strict=True)))


def page(found: Estimates, edges: list[Edge], central: dict[str, Array]) -> str:
    """A page has the most probable edges, and all that the checks mark."""
    marked = (edge for edge in edges[_MOST_EDGES:] if edge.decomposability or not edge.settled)
    held = [*edges[:_MOST_EDGES], *marked][: 2 * _MOST_EDGES]
    network = network_of(found, held)
    trace = found.traces(500)
    settings = {key: value for key, value in found.settings.items() if key != "scale"}
    about = {"settings": settings, "versions": found.contents.metadata.versions}
    return render(
        "posterior.html",
        title=found.target.heading,
        is_approximate=not found.contents.metadata.exact,
        is_discrete=found.is_discrete,
        is_too_short=found.is_too_short,
        rows=[_row(found, edge) for edge in held],
        left_out=len(edges) - len(held),
        central=_centrality_cells(central),
        by_strength=np.argsort(-central["strength"], kind="stable").tolist(),
        roles=list(map(_role_cells, found.columns)),
        charts=[
            posterior_page.chart("Log posterior score", trace.step, trace.score),
            posterior_page.chart("Number of edges", trace.step, trace.size),
        ],
        settings=json.dumps(about, indent=2, ensure_ascii=False),
        **posterior_page.drawings(network),
        **_opening(found),
    )
