"""A posterior in words: for a terminal, a notebook and a page."""

import io
import json
import textwrap
from typing import Any

import numpy as np

from paralleldg.analysis.result import Edge, Posterior
from paralleldg.arrays import Array
from paralleldg.evaluation.layout import layout
from paralleldg.pages import format_cell, png_uri, render
from paralleldg.posterior.replay import as_matrix, edges_at

_HEADER = ("Variable", "Variable", "Probability", "Monte Carlo error", "Sign")
_SIGNS = {1: "+", -1: "\N{MINUS SIGN}", None: ""}
_FAINTEST = 0.2  # the least probability of an edge in the network
_LARGEST_IMAGE = 1000  # pixels on a side of the heat map
_COLOURS = ("#0173b2", "#de8f05", "#029e73", "#cc78bc", "#d55e00", "#949494")


def _overview(posterior: Posterior) -> list[str]:
    summary, settings = posterior.summary(), posterior.settings
    kind = "exact for" if posterior.exact else "an approximation, not exact, to"
    return [
        f"Input: {'; '.join(summary['input'])}.",
        f"Sampler: {settings['sampler']}, {kind} {posterior.target}.",
        f"Run: {settings['chains']} chain(s) of {min(summary['steps_taken']):,} steps in "
        f"{summary['sampling_seconds']:.1f} s, seed {settings['seed']}, "
        f"burn-in {settings['burn_in']:.0%}.",
        f"Edges: {summary['mean_edges']:.1f} on average; {len(posterior._edges_above(0.5))} have "
        "a probability above 0.5.",
    ]


def _cells(edge: Edge) -> list[str]:
    error = format_cell(None) if edge.mc_error is None else f"{edge.mc_error:.3f}"
    return [edge.source, edge.target, f"{edge.probability:.3f}", error, _SIGNS[edge.sign]]


def describe(posterior: Posterior) -> str:
    rows = [_HEADER, *map(_cells, posterior._edge_rows(0.01, most=10))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    edges = (
        ["Strongest edges:", *table] if len(rows) > 1 else ["No edge has a probability of 0.01."]
    )

    def wrapped(lines: list[str]) -> list[str]:
        return [
            textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False)
            for line in lines
        ]

    verdict = wrapped(str(posterior.diagnostics).splitlines())
    return "\n".join([*wrapped(_overview(posterior)), "", *edges, "", *verdict])


def page(posterior: Posterior, whole: bool) -> str:
    """Return the report or, unless `whole`, a notebook's summary."""
    context: dict[str, Any] = {
        "overview": _overview(posterior),
        "diagnostics": posterior.diagnostics,
        "header": _HEADER,
        "rows": list(map(_cells, posterior._edge_rows(0.01, most=40 if whole else 10))),
    }
    if not whole:
        return render("posterior_summary.html", **context)
    trace, summary = posterior._traces(500), posterior.summary()
    return render(
        "posterior.html",
        title="Posterior over decomposable graphs",
        labels=posterior.labels,
        network=_network(posterior),
        heatmap=_heatmap(
            as_matrix(posterior._pairs.probability.astype(np.float32), len(posterior.labels))
        ),
        charts=[
            _chart("Log posterior score", trace.step, trace.score),
            _chart("Number of edges", trace.step, trace.size),
        ],
        settings=json.dumps({key: summary[key] for key in ("settings", "versions")}, indent=2),
        **context,
    )


def _network(posterior: Posterior) -> dict[str, Any]:
    order, probability = len(posterior.labels), posterior._pairs.probability
    points = layout(posterior._edges_above(0.5), order) * 800
    pairs = np.flatnonzero(probability >= _FAINTEST)
    ends = edges_at(pairs, order).tolist()
    return {
        "points": points.round(1).tolist(),
        "size": points.max(axis=0).round().tolist(),
        "edges": [
            (a, b, round(float(p), 2)) for (a, b), p in zip(ends, probability[pairs], strict=True)
        ],
        "faintest": _FAINTEST,
    }


def _heatmap(matrix: Array) -> str:
    """Draw from white at 0 to blue at 1. A pixel of a large matrix is its block's maximum."""
    from PIL import Image

    starts = np.arange(0, len(matrix), -(-len(matrix) // _LARGEST_IMAGE))
    matrix = np.maximum.reduceat(np.maximum.reduceat(matrix, starts, 0), starts, 1)
    image = Image.fromarray((matrix * 255).round().astype(np.uint8))
    image.putpalette(np.linspace((255, 255, 255), (8, 69, 148), 256).astype(np.uint8).tobytes())
    content = io.BytesIO()
    image.save(content, "png")
    return png_uri(content.getvalue())


def _chart(title: str, steps: Array, values: Array) -> dict[str, Any]:
    """Scale the chains into a box of 800 by 160, with the values at its edges and middle."""

    def scaled(numbers: Array) -> tuple[Array, list[float]]:
        low, high = float(numbers.min()), float(numbers.max())
        low, high = (low - 1, high + 1) if high - low < 1e-6 else (low, high)
        return (numbers - low) / (high - low), [low, (low + high) / 2, high]

    (across, step_ticks), (up, value_ticks) = scaled(steps), scaled(values)
    lines = [
        " ".join(f"{800 * x:.1f},{160 * (1 - y):.1f}" for x, y in zip(*chain, strict=True))
        for chain in zip(across, up, strict=True)
    ]
    return {
        "title": title,
        "lines": [(line, _COLOURS[index % len(_COLOURS)]) for index, line in enumerate(lines)],
        "x_ticks": [f"{tick:,.0f}" for tick in step_ticks],
        "y_ticks": [f"{tick:,.1f}" for tick in value_ticks],
    }
