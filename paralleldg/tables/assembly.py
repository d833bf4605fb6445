"""Choosing the model from the columns' roles, and gathering the columns into a `Table` for it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.spelling import as_flag
from paralleldg.tables.cast import FROM_DATA, Cast, Variable, is_measured
from paralleldg.tables.codebook import Codebook, Entry
from paralleldg.tables.covariates import with_covariates
from paralleldg.tables.model_input import Table, recoded
from paralleldg.tables.numbers import count_distinct, numeral

_MOST_EXPANDED = 100_000  # a frequency table's most observations for ordinals to get the copula
_MOST_LEVELS_SHOWN = 7
_MOST_GROUP_SHARE = 0.75  # of distinct values, in a column that the check of fit groups the rows by


def assembled(whole: Cast, allowed: Sequence[str], options: dict[str, Any]) -> tuple[Table, Cast]:
    """Choose the model for the columns, and gather their values into a `Table`.

    Args:
        whole: Every column with its role, before any is turned into a covariate for a model.
        allowed: The names of the models to choose among.
        options: The reading options that were set, from `Reading.given`.

    Returns:
        The table, and the cast as its model takes it, whose variables are the table's.
    """
    _require_two(whole)
    model, reason = _choose_model(whole, allowed)
    is_discrete, is_copula = model == "discrete", model == "copula"
    if is_discrete:
        _require_categories(whole)
    cast, covariates, design = (
        (whole, [], None) if is_discrete else with_covariates(whole, is_copula)
    )
    _require_two(cast)
    variables = cast.variables
    labels = [variable.label for variable in variables]
    values = _side_by_side([variable.values for variable in variables])
    if is_discrete and cast.declared_levels:
        levels: Array | None = np.array([cast.declared_levels[label] for label in labels])
        codebook = Codebook.plain(labels, levels)
    else:
        is_coded = is_discrete or (is_copula and all(v.role != "continuous" for v in variables))
        values, levels = _as_codes(values) if is_coded else (values, None)
        entries = [Entry.of(variable, is_coded) for variable in variables]
        codebook = Codebook(entries, covariates, is_coded, cast.units)
    ranks = {} if levels is None else _alphabetical_ranks(variables)
    size = f"{cast.size:,} rows, {len(labels):,} variables"
    groupings = {
        label: codes
        for label, codes in cast.groupings.items()
        if len(np.unique(codes)) <= _MOST_GROUP_SHARE * len(codes)
    }
    table = Table(
        labels,
        recoded(values, {index: np.argsort(each) for index, each in ranks.items()}),
        levels,
        notes=[*cast.notes, *_role_notes(cast, model), size, f"{model} model: {reason}"],
        warnings=list(cast.warnings),
        columns=_role_records(cast, whole.adjusted),
        weights=cast.weights,
        covariates=design,
        is_copula=is_copula,
        options=options,
        ranks=ranks,
        codebook=codebook,
        has_levels_row=bool(cast.declared_levels),
        other_columns={c.label: c.values for c in cast.covariates} | groupings,
    )
    return table, cast


def _require_two(cast: Cast) -> None:
    """Refuse a table with fewer than two variables, naming any columns that were left out."""
    if len(cast.variables) < 2:
        unused = [f"{c.label} ({c.reason})" for c in cast.columns if c.reason]
        remedy = "Give two or more, or set --delimiter."
        if unused:
            remedy = (
                f"Left out: {some(unused)}. An id, a date or text is kept if --columns names it."
            )
        raise InputError(
            f"The table has {counted(len(cast.variables), 'column')} of data, read as "
            f"{cast.notes[0]}. {remedy}"
        )


def _choose_model(cast: Cast, allowed: Sequence[str]) -> tuple[str, str]:
    """Return the allowed model that suits the variables best, and the reason to show the user."""
    count = Counter(variable.role for variable in cast.variables)
    # The copula makes covariates of nominal columns, so a few orders that were guessed from the
    # data must not tip the balance.
    by_data = sum(variable.order_from == FROM_DATA for variable in cast.variables)
    if cast.declared_levels and "discrete" in allowed:
        return "discrete", "the first row gives the levels"
    if len(allowed) == 1:
        return allowed[0], "as asked"
    if count["continuous"] and not (count["ordinal"] or count["binary"]):
        ranked, reason = "gaussian copula", "the variables are measurements"
    elif count["continuous"]:
        ranked, reason = "copula gaussian", "measurements beside ordinal or binary variables"
    elif cast.covariates:
        ranked, reason = "copula gaussian", "the discrete model cannot adjust for covariates"
    elif max(by_data, count["ordinal"] - by_data) > count["nominal"] and (
        cast.weights is None or cast.size <= _MOST_EXPANDED
    ):
        is_fine = any(not v.levels and count_distinct(v.observed, 10) > 10 for v in cast.variables)
        ranked = "copula gaussian discrete" if is_fine else "copula discrete gaussian"
        reason = "there are ordinal variables"
    else:
        ranked, reason = "discrete copula gaussian", "the variables are categories"
    best = ranked.split()[0]
    model = next((name for name in ranked.split() if name in allowed), allowed[0])
    return model, reason if model == best else f"the options rule out the {best} model"


def _require_categories(cast: Cast) -> None:
    """Refuse a table that the discrete model cannot take: one with covariates or measurements."""
    if cast.log_ratios:
        raise InputError("The discrete model cannot take log-ratios. Leave out --log-ratio.")
    if cast.covariates:
        raise InputError(
            "The discrete model cannot adjust for covariates. Leave out --adjust-for, and they "
            "are variables; or give --model copula."
        )
    measured = [v.label for v in cast.variables if not cast.declared_levels and is_measured(v)]
    if measured:
        leaves_two = len(cast.variables) > len(measured) + 1
        fewer = f", or {as_flag('--exclude', measured)}" if leaves_two else ""
        raise InputError(
            f"Column '{measured[0]}' holds measurements, not categories. Give "
            f"--model copula, without --pseudo-obs{fewer}."
        )


def _side_by_side(columns: Sequence[Array]) -> Array:
    """Stack columns into a matrix of floats, as `np.column_stack` would.

    A few rows are copied at a time, so that they stay in the processor's cache.
    """
    values = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(values), 2048):
        values[start : start + 2048].T[:] = [column[start : start + 2048] for column in columns]
    return values


def _as_codes(values: Array) -> tuple[Array, Array]:
    """Recode each column as 0, 1, ... in increasing order; return the codes and numbers of levels.

    `values` is overwritten. The codes are integers, unless some are missing and so must be NaN.
    """
    for column in values.T:
        known = ~np.isnan(column)
        column[known] = np.unique(column[known], return_inverse=True)[1]
    levels = np.nanmax(values, axis=0).astype(np.int64) + 1
    return values if np.isnan(values).any() else values.astype(np.int64), levels


def _alphabetical_ranks(variables: Sequence[Variable]) -> dict[int, Array]:
    """Map each column on a known scale of words to the ranks of its levels, taken alphabetically.

    A known scale is one such as never < sometimes < always, whose order nobody declared.
    `Table.values` codes such words by the alphabet, although the model uses the scale's order.
    Entry k of a column's array is the place on the scale of its alphabetically k-th word.
    """
    known = ((index, v.levels) for index, v in enumerate(variables) if v.is_known_scale)
    return {index: np.argsort(levels) for index, levels in known}


def _role_records(cast: Cast, asked: frozenset[str]) -> list[dict[str, Any]]:
    """Return a dictionary for each column, with its label, its role and any details that apply.

    `asked` holds the labels that the user asked to adjust for.
    """

    whole_of = {label: k for k, labels in enumerate(cast.wholes, 1) for label in labels}

    def record(column: Variable) -> dict[str, Any]:
        is_rating = column.role in ("ordinal", "binary") and not column.levels
        details = {
            "adjusted_for": column.label in cast.adjusted and not column.reason,
            "became_covariate": column.label in cast.adjusted and column.label not in asked,
            "levels": list(column.levels),
            "values": list(map(numeral, np.unique(column.observed))) if is_rating else None,
            "order_from": column.order_from,
            "battery": column.battery,
            "log_ratio": column.label in cast.log_ratios,
            "whole": whole_of.get(column.label) if len(cast.wholes) > 1 else None,
            "missing": len(column.values) - len(column.observed),
            "reason": column.reason,
        }
        known = {key: value for key, value in details.items() if value}
        return {"label": column.label, "role": column.role, **known}

    return list(map(record, cast.columns))


def _role_notes(cast: Cast, model: str) -> Iterator[str]:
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
