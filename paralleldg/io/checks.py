"""What makes columns fit for a model, and which model they call for."""

import warnings
from collections import Counter

import numpy as np

from paralleldg.arrays import Array
from paralleldg.errors import InputError, InputWarning
from paralleldg.io.columns import Column, Locate

_SURELY_CODES = 4  # whole numbers with this few values are codes, even beside measurements
_PERHAPS_CODES = 10


def require_labels(labels: list[str]) -> None:
    if len(labels) < 2:
        raise InputError(
            f"The table has {len(labels)} column(s) of data. Give two or more, or set the "
            "delimiter."
        )
    if "" in labels:
        raise InputError(f"Column {labels.index('') + 1} has no label. Give it one.")
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        places = [str(index + 1) for index, other in enumerate(labels) if other == label]
        raise InputError(
            f"The label '{label}' is repeated, in columns {', '.join(places)}. Rename them."
        )


def complete_rows(columns: list[Column], locate: Locate, drop_missing: bool) -> Array:
    """Return which rows to keep."""
    keep = np.ones(len(columns[0].values), bool)
    for label, values, _ in columns:
        usable = np.isfinite(values)
        if len(usable) and not usable.any():
            raise InputError(f"Column '{label}' has only missing values. Remove it.")
        if not (drop_missing or usable.all()):
            row = int(usable.argmin())
            kind = "a missing" if np.isnan(values[row]) else "an infinite"
            raise InputError(
                f"Column '{label}' has {kind} value in {locate(row)}. Fill it in, or drop such "
                "rows with --drop-missing (in Python, drop_missing=True)."
            )
        keep &= usable
    if keep.sum() < 2:
        raise InputError(f"The table has {keep.sum()} complete row(s). Give two or more rows.")
    return keep


def require_variation(columns: list[Column]) -> None:
    for label, values, _ in columns:
        if (values == values[0]).all():
            raise InputError(f"Column '{label}' is constant, so it depends on nothing. Remove it.")


def has_levels_row(columns: list[Column]) -> bool:
    """Tell whether the first row gives each column's number of levels, as in Benchpress."""
    for _, values, categories in columns:
        codes = values[1:][np.isfinite(values[1:])]
        if categories is not None or len(codes) < 2 or not _are_whole(values[:1]):
            return False
        if not (_are_whole(codes) and codes.min() >= 0 and codes.max() < values[0]):
            return False
    # Counts sorted downwards look the same, but codes start at zero and recur.
    return any(np.nanmin(c.values) == 0 for c in columns) and any(
        len(np.unique(c.values)) < len(c.values) for c in columns
    )


def _are_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())


def _is_coded(column: Column, most: int) -> bool:
    if column.categories is not None:
        return True
    levels = len(np.unique(column.values))
    return _are_whole(column.values) and levels <= min(most, len(column.values) // 2)


def _example(column: Column) -> str:
    return (column.categories or [""])[0]


def choose_model(columns: list[Column], model: str) -> tuple[str, str]:
    """Return "gaussian" or "discrete", and the reason."""
    worded = [column for column in columns if column.categories is not None]
    if model == "gaussian" and worded:
        raise InputError(
            f"Column '{worded[0].label}' holds text, such as '{_example(worded[0])}'. "
            "Remove it, or use the discrete model."
        )
    for label, values, _ in columns if model == "discrete" else ():
        if not _are_whole(values) and len(np.unique(values)) > max(_PERHAPS_CODES, len(values) / 2):
            raise InputError(
                f"Column '{label}' holds measurements, not categories. Cut it into classes, "
                "remove it, or use the Gaussian model."
            )
    if model != "auto":
        return model, "as asked"
    for column in worded:
        rows = len(column.values)
        if rows > _PERHAPS_CODES and len(column.categories or ()) > 0.8 * rows:
            raise InputError(
                f"Column '{column.label}' holds text that hardly repeats, such as "
                f"'{_example(column)}'. Remove it, or write it as plain numbers."
            )
    measured = [column for column in columns if not _is_coded(column, _PERHAPS_CODES)]
    if not measured:
        return "discrete", "every column is text or a few whole numbers"
    coded = worded or [column for column in columns if _is_coded(column, _SURELY_CODES)]
    if coded:
        raise InputError(
            f"The table mixes continuous columns, such as '{measured[0].label}', with categorical "
            f"ones, such as '{coded[0].label}'. Keep one kind, cut the measurements into "
            "classes, or take the codes as numbers with --model gaussian."
        )
    return "gaussian", "every column is numeric"


def warn_of_oddities(columns: list[Column]) -> None:
    seen: dict[bytes, str] = {}
    for label, values, categories in columns:
        twin = seen.setdefault(values.tobytes(), label)
        if twin != label:
            _warn(f"Columns '{twin}' and '{label}' are duplicates: they will share their edges.")
        folded = Counter(_skeleton(name) for name in categories or ())
        if alike := [name for name in categories or () if folded[_skeleton(name)] > 1]:
            _warn(f"In column '{label}', {' and '.join(map(repr, alike))} are separate categories.")


def _skeleton(category: str) -> str:
    return category.casefold().rstrip(".,;:!").replace(" ", "")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=5)
