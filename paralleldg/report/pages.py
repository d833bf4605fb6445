"""Rendering self-contained HTML pages from the templates in `templates/`.

Every value is escaped, so users' text stays text.
"""

import base64
import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def format_cell(value: Any) -> str:
    """Format a value for a table's cell, with a dash for a missing value.

    A float gets three significant figures, or no decimals if its size is 1,000 or more.
    """
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".")
    return f"{value:,}" if type(value) is int else str(value)


def format_estimate(value: Any) -> str:
    """Format a probability or a correlation with three decimals, so that a column lines up."""
    is_known = isinstance(value, float) and not math.isnan(value)
    return f"{round(value, 3) + 0.0:.3f}" if is_known else format_cell(value)


def png_uri(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()


def render(template: str, **context: Any) -> str:
    """Fill in the named template and return its text. An undefined name in it is an error."""
    loader = PackageLoader("paralleldg.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters |= {"cell": format_cell, "estimate": format_estimate}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(**context)
