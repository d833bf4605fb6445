"""The drawings in a posterior's report."""

import io
from typing import Any

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.report.layout import layout
from paralleldg.report.pages import png_uri

FAINTEST = 0.2  # the least probability of an edge in the network
_LARGEST_IMAGE = 1000  # pixels on a side of the heat map
_COLOURS = ("#0173b2", "#de8f05", "#029e73", "#cc78bc", "#d55e00", "#949494")


def network(edges: Edges, probabilities: Array, order: int, settled: Array) -> dict[str, Any]:
    points = layout(edges[probabilities > 0.5], order) * 800
    shown = probabilities >= FAINTEST
    columns = *edges[shown].T, probabilities[shown].round(2), settled[shown]
    return {
        "points": points.round(1).tolist(),
        "size": points.max(axis=0).round().tolist(),
        "edges": list(zip(*(column.tolist() for column in columns), strict=True)),
        "faintest": FAINTEST,
    }


def heatmap(edges: Edges, probabilities: Array, order: int) -> str:
    """Draw from white at 0 to blue at 1. A pixel of a large matrix is its block's maximum."""
    from PIL import Image

    block = -(-order // _LARGEST_IMAGE)
    pixels = np.zeros((-(-order // block),) * 2, np.uint8)
    np.maximum.at(pixels, tuple(edges.T // block), (probabilities * 255).round().astype(np.uint8))
    image = Image.fromarray(np.maximum(pixels, pixels.T))
    image.putpalette(np.linspace((255, 255, 255), (8, 69, 148), 256).astype(np.uint8).tobytes())
    content = io.BytesIO()
    image.save(content, "png")
    return png_uri(content.getvalue())


def chart(title: str, steps: Array, values: Array) -> dict[str, Any]:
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
