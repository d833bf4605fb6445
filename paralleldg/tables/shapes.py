"""Sheets whose rows are not observations.

A covariance or correlation matrix is recognised, and becomes a `Table` at once. A table that may
be sideways, or may be a two-way table of counts, only draws a warning.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, counted, some
from paralleldg.tables.model_input import Table
from paralleldg.tables.numbers import Decimal, are_whole
from paralleldg.tables.options import Reading, choose
from paralleldg.tables.sheet import Column, Sheet, distinct_labels

_DESCRIPTIVE = re.compile(r"(?i)m|mean|sd|n|alpha|range|min|max")
_ROUNDING = 0.011  # the most by which two printed copies of a correlation may differ
_FEATURE = re.compile(
    r"(?i)#?(gene|probe|otu|asv|taxon|taxa|feature|protein|metabolite|transcript|variable|ensg|ensmusg)"
)
_SAMPLE = re.compile(r"(?i)(sample|gsm|srr|subject|patient|tcga|rep)[ _.-]?\d")
_FEWEST_SYMMETRIC = 5  # rows, for a square table not to be symmetric by chance
_MOST_CATEGORIES = 10  # on a side of what may be a two-way table


def table_of_matrix(sheet: Sheet, allowed: Sequence[str], reading: Reading) -> Table | None:
    """Return the `Table` of a covariance matrix, or None if the sheet is a table of rows.

    A matrix is refused without `reading.observations`, and so is a table of rows with it.
    """
    every, matrix = _as_covariance(sheet) or ([], None)
    if reading.observations is None:
        if matrix is None or (len(matrix) == 2 and not (matrix.diagonal() == 1).all()):
            return None
        raise InputError(
            "The table is a covariance or correlation matrix. Give --observations N, the number "
            "of rows that it was computed from."
        )
    if matrix is None:
        raise InputError(
            f"--observations is for a symmetric covariance or correlation matrix, and this table "
            f"of {len(sheet.places.names):,} rows and {len(sheet.columns):,} columns is none. "
            "Leave it out."
        )
    for_rows = "weights", "differences", "level_order", "log_ratio", "composition", "nominal"
    if "gaussian" not in allowed or reading.given().keys() & for_rows:
        raise InputError(
            "A covariance matrix has no rows, so it takes only the Gaussian model, without "
            "options for rows such as --weights or --log-ratio. Leave those out."
        )
    return _chosen_part(sheet, every, matrix, reading)


def _chosen_part(sheet: Sheet, every: list[str], matrix: Array, reading: Reading) -> Table:
    """Make the `Table` of the columns that the options choose among the labels in `every`.

    Columns in `reading.adjust_for` are conditioned on, and each costs one observation.
    """
    adjusted = choose(reading.adjust_for, every, "--adjust-for").matched
    wanted = choose(reading.columns, every, "--columns").matched or set(every)
    wanted -= (
        choose(reading.exclude, every + [c.label for c in sheet.columns], "--exclude").matched
        | adjusted
    )
    labels = [label for label in every if label in wanted]
    if len(labels) < 2:
        raise InputError(f"The options leave {counted(len(labels), 'column')}. Choose two or more.")
    matrix = _given_others(matrix, np.isin(every, labels), np.isin(every, list(adjusted)))
    rows = int(reading.observations or 0)
    if rows - len(adjusted) < 3:
        raise InputError(f"{rows} observations are too few to adjust for {len(adjusted)} columns.")
    notes = [*sheet.notes, f"continuous: {some(labels, 4)}"]
    if adjusted:
        notes.append(f"adjusted for, and so not in the graph: {some(sorted(adjusted))}")
    notes += [f"{rows:,} rows, {len(labels):,} variables", "gaussian model: a covariance matrix"]
    roles = [{"label": label, "role": "continuous"} for label in labels]
    return Table(
        labels,
        matrix,
        None,
        notes,
        columns=roles,
        observations=rows - len(adjusted),
        options=reading.given(),
    )


def _as_covariance(sheet: Sheet) -> tuple[list[str], Array] | None:
    """Return a sheet's labels and matrix if it is a covariance or correlation matrix, else None.

    The matrix may be as a program or a paper prints it: one triangle, stars for significance,
    numbered columns, an empty diagonal, or extra columns such as the mean and SD.
    """
    order = len(sheet.places.names)
    if not 2 <= order <= len(sheet.columns):
        return None
    names = [sheet.names.cell(row) for row in range(order)] if sheet.names else []
    columns = _square_part(sheet.columns, names, order)
    if len(columns) != order:
        return None
    labels = [column.label for column in columns]
    matrix = np.column_stack(list(map(_without_stars, columns)))
    if sorted(names) == sorted(labels):
        matrix = matrix[[names.index(label) for label in labels]]
    elif names and all(label.rstrip(".").isdecimal() for label in labels):
        labels = distinct_labels([re.sub(r"^\d+[.)] ?", "", name) for name in names])[0]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if np.isnan(matrix.diagonal()).all() and not (np.abs(matrix) > 1).any():
        np.fill_diagonal(matrix, 1.0)
    if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()):
        return None
    roots = np.sqrt(matrix.diagonal())
    correlations = matrix / roots / roots[:, None]
    if (
        np.abs(correlations).max() > 1 + _ROUNDING
        or np.abs(correlations - correlations.T).max() > _ROUNDING
    ):
        return None
    return labels, (matrix + matrix.T) / 2


def _square_part(columns: list[Column], names: list[str], order: int) -> list[Column]:
    """Return the columns that could form a matrix with `order` rows, which may have these names.

    They are those that the rows name, perhaps after a prefix as in R's "cov.height". Failing that,
    they are all but those with labels such as "SD".
    """
    known = set(names)
    for labelled in (
        columns,
        (column._replace(label=column.label.partition(".")[2]) for column in columns),
    ):
        if len(named := [column for column in labelled if column.label in known]) == order:
            return named
    if len(columns) == order:
        return columns
    return [column for column in columns if not _DESCRIPTIVE.fullmatch(column.label)]


def _without_stars(column: Column) -> Array:
    """Return a column's numbers, reading cells such as 0.42** without their significance marks."""
    stripped = {word: word.rstrip("*†") for word in column.word_counts()}
    return column.with_numbers(
        {word: Decimal().parse(cell) for word, cell in stripped.items()}
    ).numbers


def _given_others(matrix: Array, kept: Array, adjusted: Array) -> Array:
    """Return the covariance of the kept variables, conditional on those adjusted for.

    `kept` and `adjusted` are boolean masks over the matrix's variables.
    """
    _require_semidefinite(matrix[np.ix_(kept | adjusted, kept | adjusted)])
    across = matrix[np.ix_(kept, adjusted)]
    explained = across @ np.linalg.pinv(matrix[np.ix_(adjusted, adjusted)]) @ across.T
    return np.asarray(matrix[np.ix_(kept, kept)] - explained)


def _require_semidefinite(matrix: Array) -> None:
    """Refuse a matrix that is not positive semidefinite.

    Negative eigenvalues that rounding explains are allowed, and count as zero.
    """
    roots = np.sqrt(matrix.diagonal())
    least = np.linalg.eigvalsh(matrix / roots / roots[:, None])[0]
    if least < -_ROUNDING * np.sqrt(len(matrix)) / 2:
        raise InputError(
            f"No table has this matrix: it has an eigenvalue of {least:.3f}. Correlations from "
            "pairwise complete rows can be so. Give the table itself, gaps and all."
        )


def doubts_of_shape(sheet: Sheet, reading: Reading) -> list[str]:
    """Return a warning if the sheet's rows may be variables, or the levels of a two-way table."""
    if reading.transpose:
        return []
    return list(_of_pairs(sheet)) or list(_sideways(sheet)) or list(_cross_tabulated(sheet))


def _of_pairs(sheet: Sheet) -> Iterator[str]:
    """Warn that a square table is symmetric, or has the same names on both sides."""
    order = len(sheet.places.names)
    if order != len(sheet.columns) or order < _FEWEST_SYMMETRIC:
        return
    names = {sheet.names.cell(row) for row in range(order)} if sheet.names else set()
    matrix = np.column_stack([column.numbers for column in sheet.columns])
    is_symmetric = np.array_equal(matrix, matrix.T) and matrix.any()
    if is_symmetric or names == {column.label for column in sheet.columns}:
        yield (
            "The table has a row for each of its columns, as a matrix of edges or distances does. "
            "Each row is taken as one observation, which means nothing for such a matrix. Give the "
            "data that it was made from."
        )


def _sideways(sheet: Sheet) -> Iterator[str]:
    """Warn that the table may need transposing.

    The signs are row names that look like variables, such as genes, or labels that look like
    observations, such as "sample 1".
    """
    if not (sheet.names and sheet.columns and len(sheet.places.names)):
        return
    labels = [column.label for column in sheet.columns]
    first = sheet.names.cell(0)
    samples = sum(bool(_SAMPLE.match(label)) for label in labels)
    are_samples = samples > len(labels) / 2 and sheet.names.words
    if are_samples or _FEATURE.match(sheet.names.label) or _FEATURE.match(first):
        yield (
            f"The variables are the columns {some(labels, 3)}. If they are meant to be the rows "
            f"({first}, ...), give --transpose."
        )


def _cross_tabulated(sheet: Sheet) -> Iterator[str]:
    """Warn that a small square of counts, with named rows, may be a two-way table."""
    rows, columns = len(sheet.places.names), len(sheet.columns)
    if not (
        sheet.names and rows <= min(2 * columns, _MOST_CATEGORIES) and columns <= _MOST_CATEGORIES
    ):
        return
    if all((c.numbers >= 0).all() and are_whole(c.numbers) for c in sheet.columns):
        yield (
            f"The table has only {rows} rows of whole numbers, and may count the pairs of levels "
            "of two variables. Each row is taken as one observation. For counts, give a column to "
            "each variable, and name the column of counts in --weights."
        )
