"""Describing the columns' roles, as lines for a person and as records for a program."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from paralleldg.errors import counted, some
from paralleldg.tables.variables.cast import Cast
from paralleldg.tables.variables.roles import Variable

_MOST_LEVELS_SHOWN = 7


def role_records(cast: Cast, asked: frozenset[str]) -> list[dict[str, Any]]:
    """Return a dictionary for each column, with its label, its role and any details that apply.

    `asked` holds the labels that the user asked to adjust for.
    """

    def record(column: Variable) -> dict[str, Any]:
        details = {
            "adjusted_for": column.label in cast.adjusted and not column.reason,
            "became_covariate": column.label in cast.adjusted and column.label not in asked,
            "levels": list(column.levels),
            "order_from": column.order_from,
            "battery": column.battery,
            "log_ratio": column.label in cast.log_ratios,
            "missing": len(column.values) - len(column.observed),
            "reason": column.reason,
        }
        known = {key: value for key, value in details.items() if value}
        return {"label": column.label, "role": column.role, **known}

    return list(map(record, cast.columns))


def role_notes(cast: Cast, model: str) -> Iterator[str]:
    """Yield lines that tell the user how each column is used, and how many cells are missing."""
    for role in ("continuous", "ordinal", "binary", "nominal"):
        if chosen := _with_levels([v for v in cast.variables if v.role == role]):
            yield f"{role}: {some(chosen, 4 if role == 'continuous' else 6)}"
    sources: dict[str, list[str]] = {}
    for variable in cast.variables:
        if variable.role == "ordinal" and variable.order_from:
            sources.setdefault(variable.order_from, []).append(variable.label)
    yield from (f"order from {source}: {some(labels)}" for source, labels in sources.items())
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
            f"{counted(sum(gaps.values()), 'missing cell')}, in {some(gapped)}, which the {model} "
            "model takes as missing at random"
        )


def _with_levels(variables: list[Variable]) -> list[str]:
    """Return the variables' labels with their levels in order, or with the number of those.

    The order is shown because the signs of edges refer to it. Neighbours with the same levels show
    them once, after the last label.
    """
    shown = []
    for levels, alike in groupby(variables, lambda variable: variable.levels):
        members = list(alike)
        labels = [member.label for member in members]
        if not levels:
            shown += labels
            continue
        is_counted = members[0].role == "nominal" or len(levels) > _MOST_LEVELS_SHOWN
        detail = f"{len(levels)} levels" if is_counted else " < ".join(levels)
        shown.append(f"{some(labels)} ({'each ' if len(labels) > 1 else ''}{detail})")
    return shown
