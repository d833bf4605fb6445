"""Reading typed files, which declare their column types: Parquet, Feather, SPSS, Stata and SAS.

A *value label* is the word that such a file gives to a numeric code, as "never" to 1. SPSS also
declares each variable's *measure*, which is nominal, ordinal or scale.
"""

import io
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from paralleldg.errors import InputError, some
from paralleldg.tables.decoding import Source
from paralleldg.tables.limits import MOST_CELLS, require_cells, require_columns
from paralleldg.tables.options import Reading
from paralleldg.tables.reading.columns import Column, Sheet, clean_label, clean_word, numeral
from paralleldg.tables.reading.frames import read_frame
from paralleldg.tables.reading.numbers import NO_ANSWER

# SPSS often calls a score or an age nominal by itself. So bare numbers with more values than this
# stay numbers, with a note.
_MOST_BARE_CODES = 24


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
    except TypeError:  # pandas cannot rebuild some of the types that it notes in the file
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
