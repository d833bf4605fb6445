"""Describing the columns' roles, as lines for a person and as records for a program."""

from collections.abc import Iterator
from typing import Any

from paralleldg.errors import some
from paralleldg.io.variables.casting import Cast
from paralleldg.io.variables.roles import Variable

_MOST_LEVELS_SHOWN = 7


def role_records(cast: Cast) -> list[dict[str, Any]]:
    """Return a dictionary for each column, with its label, its role and any details that apply."""

    def record(column: Variable) -> dict[str, Any]:
        details = {
            "adjusted_for": column.label in cast.adjusted and not column.reason,
            "levels": list(column.levels),
            "missing": len(column.values) - len(column.observed),
            "reason": column.reason,
        }
        known = {key: value for key, value in details.items() if value}
        return {"label": column.label, "role": column.role, **known}

    return list(map(record, cast.columns))


def role_notes(cast: Cast, model: str) -> Iterator[str]:
    """Yield lines that tell the user how each column is used, and how many cells are missing."""
    for role in ("continuous", "ordinal", "binary", "nominal"):
        if chosen := [_with_levels(v) for v in cast.variables if v.role == role]:
            yield f"{role}: {some(chosen, 4 if role == 'continuous' else 6)}"
    if cast.covariates:
        shown = [
            f"{c.label} ({'as a number' if c.role == 'continuous' else 'by category'})"
            for c in cast.covariates
        ]
        yield f"adjusted for, and so not in the graph: {some(shown, 12)}"
    yield from (f"weight: {c.label} counts the rows" for c in cast.columns if c.role == "weight")
    left_out: dict[str, list[str]] = {}
    for column in cast.columns:
        if column.reason:
            left_out.setdefault(column.reason, []).append(column.label)
    yield from (f"left out ({reason}): {some(labels, 12)}" for reason, labels in left_out.items())
    gaps = {v.label: len(v.values) - len(v.observed) for v in cast.variables}
    if gapped := [label for label, count in gaps.items() if count]:
        yield (
            f"{sum(gaps.values()):,} missing cell(s), in {some(gapped)}, which the {model} model "
            "takes as missing at random"
        )


def _with_levels(variable: Variable) -> str:
    """Return a variable's label with its levels in order, or with their number.

    The order is shown because the signs of edges refer to it.
    """
    if not variable.levels:
        return variable.label
    if variable.role == "nominal" or len(variable.levels) > _MOST_LEVELS_SHOWN:
        return f"{variable.label} ({len(variable.levels)} levels)"
    return f"{variable.label} ({' < '.join(variable.levels)})"
