"""Preparing the drawings of a posterior's HTML report: its network, heat maps and trace charts."""

import io
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.report.labels import key_lines
from paralleldg.report.network import LIKELY, MOST_LABELLED, SIGN_COLOURS, Network
from paralleldg.report.pages import png_uri

_LARGEST_IMAGE = 250  # pixels on a side of a heat map, so that a small screen drops none
_KEY_COLUMNS = 90  # of the key to cut labels in a saved picture
_SHADES = 85  # from white to a sign's colour; the three signs share a palette of 256
_COLOURS = ("#0173b2", "#de8f05", "#029e73", "#cc78bc", "#d55e00", "#949494")


def picture(network: Network) -> dict[str, Any]:
    """Return the values from which a template draws a network."""
    colours, widths, opacities, dashes = network.pens()
    bends = network.bends()
    numbers = (column.tolist() for column in (widths, opacities, bends))
    pens = zip(colours, *numbers, (" ".join(map(str, each)) for each in dashes), strict=True)
    return {
        "network": network,
        "points": network.points.round(1).tolist(),
        "pens": list(pens),
        "curves": network.curves(bends)[network.shown].round(1).tolist(),
        "shown": network.shown.tolist(),
        "is_labelled": len(network.labels) <= MOST_LABELLED,
    }


def drawings(network: Network) -> dict[str, Any]:
    """Return the values for a posterior's network with its controls, and its two heat maps."""
    strokes = network.strokes
    return {
        "network": network,
        "picture": picture(network),
        "ends": strokes.ends.tolist(),
        "key": [key_lines(network.short.key([label]), _KEY_COLUMNS) for label in network.labels],
        "colours": SIGN_COLOURS,
        "likely": LIKELY,
        "most_labelled": MOST_LABELLED,
        "weight_map": _heatmap(network, strokes.strength / network.strongest, strokes.sign),
        "probability_map": _heatmap(network, strokes.probability, np.ones_like(strokes.sign)),
        "has_unsigned": bool((strokes.sign == 0).any()),
    }


def _heatmap(network: Network, sizes: Array, signs: Array) -> str:
    """Draw the edges as a matrix, and return it as a PNG data URI.

    An edge's size, from 0 to 1, gives the shade, and its sign gives the colour. The vertices are
    listed cluster by cluster. In a large matrix a pixel covers a block of pairs, and shows the
    largest.
    """
    from PIL import Image, ImageColor

    order = len(network.labels)
    rising = np.argsort(sizes, kind="stable")
    block = -(-order // _LARGEST_IMAGE)
    places = np.argsort(network.sequence)[network.strokes.ends[rising]] // block
    pixels = np.zeros((-(-order // block),) * 2, np.uint8)
    shades = (signs + 1) * _SHADES + (sizes * (_SHADES - 1)).round()
    pixels[places.ravel(), places[:, ::-1].ravel()] = shades[rising].repeat(2)
    darkest = (ImageColor.getrgb(SIGN_COLOURS[sign]) for sign in (-1, 0, 1))
    palette = np.vstack([np.linspace(255, colour, _SHADES) for colour in darkest])
    image = Image.fromarray(pixels)
    content = io.BytesIO()
    image.putpalette(palette.astype(np.uint8).tobytes())
    image.save(content, "png")
    return png_uri(content.getvalue())


def chart(title: str, steps: Array, values: Array) -> dict[str, Any]:
    """Return the lines and tick labels from which a template draws a chart of traces.

    `steps` and `values` have one row per chain. The lines are scaled into a box of 800 by 160, and
    the ticks give the values at its edges and middle.
    """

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
