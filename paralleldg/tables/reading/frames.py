"""Reading data frames and arrays.

A frame is read as its file would be, except that the types it declares hold.
"""

import re
from dataclasses import replace
from decimal import Decimal as ExactNumber
from typing import Any

import numpy as np

from paralleldg.errors import InputError, counted
from paralleldg.tables.limits import require_columns, require_width
from paralleldg.tables.options import Reading
from paralleldg.tables.reading.columns import (
    Column,
    Places,
    Sheet,
    clean_word,
    column_of_cells,
    column_of_distinct,
)
from paralleldg.tables.reading.grid import labelled, trimmed
from paralleldg.tables.reading.layout import Layout
from paralleldg.tables.reading.numbers import Decimal, cell_text, find_decimal

_SAMPLE_ROWS = 60  # searched for further header rows
_LAST_ROWS = 10  # searched for footnotes and totals
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")


def read_frame(
    source: Any, reading: Reading, description: str = "data frame", keeps_rows: bool = False
) -> Sheet:
    """Read a data frame or an array into a sheet.

    Args:
        description: The kind of source, for the first note. An array is always called "array".
        keeps_rows: Whether to keep rows that look like labels or footnotes, which are otherwise
            dropped.
    """
    frame, is_named = _as_pandas(source, reading)
    require_columns(frame.shape[1], reading)
    labels = list(map(_label, frame.columns)) if is_named else None
    series = [frame.iloc[:, index] for index in range(frame.shape[1])]
    worded = [each for each in series if _is_text(each)]
    decimal = find_decimal(
        [[_text(v) for each in worded for v in each.dropna().iloc[:2000] if not _is_number(v)]],
        reading.decimal,
        "",
    )
    sheet = Sheet(
        [_column(each, decimal) for each in series],
        None,
        Places("row", frame.index),
        [description if is_named else "array"],
        [],
    )
    if labels and worded and not keeps_rows:
        sheet, labels = _without_margins(sheet, labels)
    if reading.skip_lines is not None:
        raise InputError("skip_lines is for text files and workbooks. Drop the rows instead.")
    if unused := sorted(reading.given().keys() & {"header", "delimiter"}):
        sheet.notes.append(f"not used for this kind of source: {', '.join(unused)}")
    if not is_named and reading.row_names is None:
        reading = replace(reading, row_names=False)
    sheet = labelled(sheet, labels, reading)
    is_index = _is_text(frame.index) or (reading.transpose and frame.index[:1].tolist() != [0])
    if sheet.names is None and is_index:
        names = column_of_cells(list(map(_label, sheet.places.names)), Decimal())
        sheet = sheet._replace(names=names._replace(label=str(frame.index.name or "")))
    return sheet


def _as_pandas(source: Any, reading: Reading) -> tuple[Any, bool]:
    """Convert any frame or array to a pandas frame, and tell whether its columns have labels."""
    import narwhals
    import pandas as pd

    if type(source).__module__.startswith("pyarrow") and hasattr(source, "schema"):
        source = source.to_pandas()
    if isinstance(source, pd.DataFrame):
        return source, True
    other = narwhals.from_native(source, pass_through=True)
    if isinstance(other, narwhals.DataFrame | narwhals.LazyFrame):
        other = other.lazy().collect()
        return pd.DataFrame(
            {each.name: _from_narwhals(each) for each in other.iter_columns()}
        ), True
    is_named = isinstance(source, dict) or bool(getattr(getattr(source, "dtype", 0), "names", 0))
    try:
        shape = (0, 0) if is_named else np.shape(source)
        if len(shape) != 2:
            raise ValueError(f"it has {counted(len(shape), 'dimension')}")
        if reading.columns is None:
            require_width(shape[not reading.transpose])
        return pd.DataFrame(source.toarray() if hasattr(source, "toarray") else source), is_named
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The data are not a table ({error}). Give a path, a DataFrame, or an array with one "
            "row per observation."
        ) from None


def _from_narwhals(column: Any) -> Any:
    """Convert a column of another library's frame, such as polars, to a pandas series.

    Numbers become floats, and an `Enum` becomes ordered categories.
    """
    import narwhals
    import pandas as pd

    if column.dtype.is_numeric():
        return pd.Series(column.cast(narwhals.Float64).to_numpy(), dtype=float)
    if column.dtype in (narwhals.Categorical, narwhals.Enum):
        is_ordered = column.dtype == narwhals.Enum
        levels = list(column.dtype.categories) if is_ordered else None
        return pd.Series(pd.Categorical(column.to_list(), levels, is_ordered))
    return pd.Series(column.to_list())


def _label(name: Any) -> str:
    """Return a pandas label as text, joining its levels and dropping those like "Unnamed: 0"."""
    parts = map(str, name if isinstance(name, tuple) else [name])
    return " ".join(part for part in parts if not _UNNAMED.fullmatch(part))


def _is_text(series: Any) -> bool:
    """Tell whether a series or an index has a type for strings or objects, but not categories."""
    is_dictionary = hasattr(getattr(series.dtype, "pyarrow_dtype", None), "ordered")
    return series.dtype.kind in "OUST" and series.dtype != "category" and not is_dictionary


def _column(series: Any, decimal: Decimal) -> Column:
    """Convert a pandas series to an unlabelled `Column`, by its type.

    Categories keep their declared order. Dates become days since 1970, and durations days. Text
    is parsed as the cells of a file are.
    """
    series = _without_arrow_types(series)
    kind = series.dtype.kind
    blank = np.full(len(series), np.nan)
    if series.dtype == "category":
        places = series.cat.codes.to_numpy(np.int32)
        words = dict[str, int]()
        levels = (clean_word(cell_text(level)) for level in series.cat.categories.tolist())
        word_at = np.array(
            [*(words.setdefault(level, len(words)) if level else -1 for level in levels), -1]
        )[places]
        return Column(
            "", blank, list(words), word_at, "ordinal" if series.cat.ordered else "nominal"
        )
    if kind in "iuf":
        return Column("", series.to_numpy(float, na_value=np.nan))
    if kind in "mM":
        import pandas as pd

        spans = series - pd.Timestamp(0, tz=series.dt.tz).as_unit("s") if kind == "M" else series
        days = spans.dt.total_seconds().to_numpy(float, na_value=np.nan) / 86_400
        return Column("", days, declared="date" if kind == "M" else None)
    if kind == "c":
        raise InputError(f"Column '{series.name}' holds complex numbers. Give real ones.")
    places, distinct = series.map(_text, na_action="ignore").factorize()
    column = column_of_distinct(distinct.tolist(), places, decimal)
    if decimal.mark == ".":
        return column
    cells = series.tolist()  # a cell that is a number already has no decimal mark to be read by
    is_typed = np.array(list(map(_is_number, cells)), bool)
    column.numbers[is_typed] = [float(cell) for cell in cells if _is_number(cell)]
    if column.word_at is not None:
        column.word_at[is_typed] = -1
    return column


def _is_number(cell: Any) -> bool:
    return isinstance(cell, float | ExactNumber)


def _without_arrow_types(series: Any) -> Any:
    """Convert a series of Arrow's dictionaries, dates or durations to pandas' own type for them."""
    arrow_type = getattr(series.dtype, "pyarrow_dtype", None)
    if arrow_type is None or not (series.dtype.kind in "mM" or hasattr(arrow_type, "ordered")):
        return series
    import pyarrow

    return pyarrow.array(series).to_pandas(date_as_object=False)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else cell_text(value)


def _without_margins(sheet: Sheet, labels: list[str]) -> tuple[Sheet, list[str]]:
    """Drop the further header rows and the footnotes that a frame took in from its file.

    Only the first and the last few rows are examined. The labels are returned too, since a second
    header row may be joined to them.
    """
    count = len(sheet.places.names)

    def rows(span: range) -> list[Any]:
        candidates = (trimmed(k + 2, [column.cell(k) for column in sheet.columns]) for k in span)
        return list(filter(None, candidates))

    repeated = [re.sub(r"\.\d+$", "", label) for label in labels]  # pandas numbers repeats
    top = trimmed(
        1, [new if new in labels else old for old, new in zip(labels, repeated, strict=True)]
    )
    sample = rows(range(min(count, _SAMPLE_ROWS)))
    if top is None or not sample:
        return sheet, labels
    layout = Layout([top, *sample], Reading(header=True))
    keep = np.ones(count, bool)
    last = rows(range(max(count - _LAST_ROWS, 0), count))
    body = [row for row in last if not layout.is_aside(row)]
    while body and layout.is_summary(body[-1]):
        body.pop()
    dropped = sample[: layout.start - 1] + [row for row in last if row not in body]
    keep[[row.line - 2 for row in dropped]] = False
    if keep.all():
        return sheet, labels
    skipped = ", ".join(map(str, sheet.places.names[~keep]))
    sheet = sheet._replace(notes=[*sheet.notes, f"row {skipped} skipped as labels, units or notes"])
    return sheet.rows(keep), (layout.labels or labels) if layout.start > 1 else labels
