"""Reading sources that declare their columns' types: data frames, arrays and typed files.

A frame is read as its file would be, except that the types it declares hold. The *typed files* are
Parquet, Feather, SPSS, Stata and SAS. A *value label* is the word that such a file gives to a
numeric code, as "never" to 1. SPSS also declares each variable's *measure*, which is nominal,
ordinal or scale.
"""

import io
import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal as ExactNumber
from typing import Any, NamedTuple

import numpy as np

from paralleldg.errors import InputError, counted, some
from paralleldg.tables.cells.grid import labelled
from paralleldg.tables.cells.layout import Layout, trimmed
from paralleldg.tables.decoding import Source
from paralleldg.tables.limits import MOST_CELLS, require_cells, require_columns, require_width
from paralleldg.tables.numbers import NO_ANSWER, Decimal, cell_text, find_decimal, numeral
from paralleldg.tables.options import Reading
from paralleldg.tables.sheet import (
    Column,
    Places,
    Sheet,
    clean_label,
    clean_word,
    column_of_cells,
    column_of_distinct,
)

_SAMPLE_ROWS = 60  # searched for further header rows
_LAST_ROWS = 10  # searched for footnotes and totals
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
# SPSS often calls a score or an age nominal by itself. So bare numbers with more values than this
# stay numbers, with a note.
_MOST_BARE_CODES = 24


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


class _Format(NamedTuple):
    signature: bytes  # a pattern for the file's first bytes
    name: str
    function: str  # the name, in pyarrow.dataset or pyreadstat, of what reads it


_FORMATS = (
    _Format(rb"PAR1[\x00-\x1f]", "Parquet", "ParquetFileFormat"),
    _Format(rb"ARROW1\x00", "Feather", "IpcFileFormat"),
    _Format(rb"\$FL[23]@", "SPSS", "read_sav"),
    _Format(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "Stata", "read_dta"),
    _Format(rb"\x00{12}\xc2\xea\x81\x60", "SAS", "read_sas7bdat"),
    _Format(rb"HEADER RECORD\*{7}LIB", "SAS transport", "read_xport"),
)


class _Declaration(NamedTuple):
    """What an SPSS, Stata or SAS file says of one column."""

    names: dict[Any, str]  # its value labels, by code
    measure: str | None


def _format_of(source: Source) -> _Format | None:
    """Return the typed format that a file's first bytes show, or None."""
    head = source.read(64)
    return next((each for each in _FORMATS if re.match(each.signature, head)), None)


def is_typed(source: Source) -> bool:
    """Tell whether a file's first bytes are those of a typed file."""
    return _format_of(source) is not None


def read_typed(source: Source, reading: Reading) -> Sheet:
    """Read a typed file into a sheet, whose columns have the types that the file declares."""
    known = _format_of(source)
    assert known
    reader = _read_arrow if known.name in ("Parquet", "Feather") else _read_statistical
    try:
        frame, declarations = reader(known.function, io.BytesIO(source.read()), reading)
    except ImportError:
        raise InputError(
            f"{known.name} files need one more package: pip install "
            f"{'pyarrow' if reader is _read_arrow else 'pyreadstat'}"
        ) from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(f"Cannot read the {known.name} file {source.name} ({error}).") from None
    sheet = read_frame(frame, reading, f"{known.name} file")
    columns = [
        _as_declared(column, declarations[column.label]) if column.label in declarations else column
        for column in sheet.columns
    ]
    nominal = {label for label, each in declarations.items() if each.measure == "nominal"}
    if overruled := [c.label for c in columns if c.label in nominal and _is_varied(c)]:
        sheet.notes.append(
            f"declared nominal, but read as numbers for their many values: {some(overruled)}"
        )
    return sheet._replace(columns=columns)


def _is_varied(column: Column) -> bool:
    return len(np.unique(column.numbers)) > _MOST_BARE_CODES


def _read_arrow(
    function: str, content: io.BytesIO, reading: Reading
) -> tuple[Any, dict[str, _Declaration]]:
    """Read a Parquet or Feather file into a data frame.

    The frame's own types say all that the file declares.
    """
    from pyarrow import dataset, py_buffer

    unread = getattr(dataset, function)().make_fragment(py_buffer(content.getvalue()))
    require_columns(len(unread.physical_schema), reading)
    require_cells(unread.count_rows(), len(unread.physical_schema), MOST_CELLS, "The table")
    table = unread.to_table()
    try:
        return table.to_pandas(), {}
    except (TypeError, ValueError):  # pandas cannot rebuild some types that it notes in the file
        return table.to_pandas(ignore_metadata=True), {}


def _read_statistical(
    function: str, content: io.BytesIO, reading: Reading
) -> tuple[Any, dict[str, _Declaration]]:
    """Read an SPSS, Stata or SAS file into a data frame, with the named function of pyreadstat.

    Values that the file declares missing come as NaN. Return the frame, and by label what the file
    declares of each column of numbers.
    """
    import pyreadstat

    frame, about = getattr(pyreadstat, function)(content, encoding=reading.encoding)
    declarations = {}
    for name in frame:
        names = about.variable_value_labels.get(name, {})
        if frame[name].dtype.kind in "iuf" or frame[name].map(_is_code).all():
            declarations[clean_label(name)] = _Declaration(names, about.variable_measure.get(name))
        elif names:
            frame[name] = frame[name].replace(names)
    return frame, declarations


def _is_code(cell: Any) -> bool:
    return cell is None or isinstance(cell, int | float)


def _as_declared(column: Column, declaration: _Declaration) -> Column:
    """Turn a column of codes into categories, in the order of the codes, if the file makes it so.

    That is when every code has a value label and the measure is not "scale", or when the measure is
    "nominal" and no code has one. A scale often has labels only at its ends, and stays as numbers.
    """
    is_known = ~np.isnan(column.numbers)
    used = np.unique(column.numbers[is_known])
    names = _distinct_names(declaration.names)
    column = column._replace(codes={name: code for code, name in names.items()})
    answers = [code for code in used.tolist() if not NO_ANSWER.fullmatch(names.get(code, ""))]
    named = sum(code in names for code in answers)
    if declaration.measure == "nominal" and not named:
        are_categories = 2 < len(answers) <= _MOST_BARE_CODES and (used % 1 == 0).all()
    else:
        are_categories = declaration.measure != "scale" and named == len(answers) > 0
    if not are_categories:
        return column
    declared = declaration.measure if declaration.measure in ("ordinal", "nominal") else "coded"
    return column._replace(
        numbers=np.full(len(is_known), np.nan),
        words=[names.get(code, numeral(code)) for code in used.tolist()],
        word_at=np.where(is_known, np.searchsorted(used, column.numbers), -1),
        declared="ordinal" if len(answers) == len(used) == 2 else declared,
    )


def _distinct_names(names: dict[Any, str]) -> dict[Any, str]:
    """Clean some value labels, and add its code to each label that several codes share.

    A shared label with no letter or digit, such as ".", only fills a gap and is dropped.
    """
    cleaned = {code: clean_word(name) for code, name in names.items()}
    counts = Counter(cleaned.values())
    return {
        code: name if counts[name] == 1 else f"{name} ({numeral(code)})"
        for code, name in cleaned.items()
        if not isinstance(code, str) and (counts[name] == 1 or re.search(r"\w", name)) and name
    }
