"""A posterior in words: for a terminal, a notebook and a page."""

import json
import sys
import textwrap
from typing import Any

from paralleldg.analysis.findings import Edge, Findings
from paralleldg.graphs.pairs import edges_at
from paralleldg.report import posterior_page
from paralleldg.report.pages import format_cell, render

_HEADER = ("Variable", "Variable", "Probability", "Monte Carlo error", "Sign", "Settled", "")


def _overview(found: Findings) -> list[str]:
    summary, settings = found.summary(), found.settings
    burn_in = f"burn-in {settings['burn_in']:.0%}"
    if settings["sampler"] in ("tempered", "mpl") and (search := summary["search"]):
        own = f"{search['rungs']} rung(s), after its own burn-in"
        burn_in = f"{own}; {burn_in}" if settings["burn_in"] else own
    learned = ", with a learned scale" * bool(settings.get("learned_scale"))
    kind = "exact for" if summary["exact"] else "an approximation, not exact, to"
    return [
        f"Sampler: {settings['sampler']}, {kind} {summary['target']}{learned}.",
        f"Run: {settings['chains']} chain(s) of {min(summary['steps_taken']):,} steps in "
        f"{summary['sampling_seconds']:.1f} s, seed {settings['seed']}, "
        f"{burn_in}.",
        f"Edges: {summary['mean_edges']:.1f} on average; {len(found.edges_above(0.5))} have "
        "a probability above 0.5.",
    ]


def _cells(edge: Edge, minus: str = "\N{MINUS SIGN}") -> list[str]:
    error = format_cell(None) if edge.mc_error is None else f"{edge.mc_error:.3f}"
    return [
        edge.source,
        edge.target,
        f"{edge.probability:.3f}",
        error,
        {1: "+", -1: minus, None: ""}[edge.sign]
        + f" ({edge.sign_levels})" * bool(edge.sign_levels),
        "yes" if edge.settled else "NO",
        edge.decomposability or "",
    ]


def _role_cells(column: dict[str, Any]) -> list[Any]:
    joint = ", " if column["role"] == "nominal" else " < "
    remark = column.get("reason", "adjusted for" * column.get("adjusted_for", False))
    levels = joint.join(column.get("levels", [])[:12])
    return [column["label"], column["role"], levels, str(column.get("missing", "")), remark]


def _printable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def describe(found: Findings) -> str:
    """Labels that the console cannot show are escaped, so that printing never fails."""
    rows = [list(_HEADER), *(_cells(edge, "-") for edge in found.edge_rows(0.01, most=10))]
    rows = [list(map(_printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    edges = (
        ["Strongest edges:", *table] if len(rows) > 1 else ["No edge has a probability of 0.01."]
    )

    def wrapped(lines: list[str]) -> list[str]:
        return [
            textwrap.fill(_printable(line), 100, subsequent_indent="  ", break_on_hyphens=False)
            for line in lines
        ]

    read = ["Input:", *(f"- {note}" for note in found.contents.about["input"])]
    verdict = [found.headline, *(f"- Warning: {warning}" for warning in found.warnings)]
    verdict += str(found.diagnostics).splitlines()[1:]
    verdict += [f"- {note}" for note in found.strain_notes()]
    return "\n".join([*wrapped(read + _overview(found)), "", *edges, "", *wrapped(verdict)])


def page(found: Findings, whole: bool) -> str:
    """Return the report or, unless `whole`, a notebook's summary."""
    context: dict[str, Any] = {
        "overview": _overview(found),
        "input": found.contents.about["input"],
        "headline": found.headline,
        "strain": found.strain_notes(),
        "is_doubted": found.headline != found.diagnostics.headline,
        "warnings": found.warnings,
        "diagnostics": found.diagnostics,
        "header": _HEADER,
        "rows": list(map(_cells, found.edge_rows(0.01, most=40 if whole else 10))),
    }
    if not whole:
        return render("posterior_summary.html", **context)
    trace, summary = found.traces(500), found.summary()
    settings = {key: value for key, value in found.settings.items() if key != "scale"}
    pairs, order = found.pairs.pairs, len(found.labels)
    weighted = edges_at(pairs, order), found.pairs.probability, order
    return render(
        "posterior.html",
        title="Posterior over decomposable graphs"
        if found.is_decomposable
        else "Approximate posterior over all graphs",
        strained=[_cells(edge) for edge in found.edge_rows(0.01) if edge.decomposability][:200],
        labels=found.labels,
        roles=list(map(_role_cells, found.columns)),
        network=posterior_page.network(*weighted, found.is_settled(pairs)),
        heatmap=posterior_page.heatmap(*weighted),
        charts=[
            posterior_page.chart("Log posterior score", trace.step, trace.score),
            posterior_page.chart("Number of edges", trace.step, trace.size),
        ],
        settings=json.dumps({"settings": settings, "versions": summary["versions"]}, indent=2),
        **context,
    )
