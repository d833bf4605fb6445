"""Reading typed files, which declare their column types: Parquet, Feather, SPSS, Stata and SAS."""

import io
import re
from typing import Any

from paralleldg.errors import InputError
from paralleldg.io.decoding import Source
from paralleldg.io.options import Reading
from paralleldg.io.reading.columns import Sheet, clean_word
from paralleldg.io.reading.frames import read_frame

_CODES = "paralleldg.codes"  # the key in `frame.attrs` for the codes behind value labels
# How a file begins, its format, and the function that reads it.
_SIGNATURES = (
    (rb"PAR1[\x00-\x1f]", "Parquet", "read_parquet"),
    (rb"ARROW1\x00", "Feather", "read_feather"),
    (rb"\$FL[23]@", "SPSS", "read_sav"),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "Stata", "read_dta"),
    (rb"\x00{12}\xc2\xea\x81\x60", "SAS", "read_sas7bdat"),
    (rb"HEADER RECORD\*{7}LIB", "SAS transport", "read_xport"),
)


def read_typed(source: Source, reading: Reading) -> Sheet | None:
    """Read a typed file, known by its first bytes, or return None for any other format."""
    head = source.read(64)
    for signature, name, function in _SIGNATURES:
        if re.match(signature, head):
            reader = _read_arrow if name in ("Parquet", "Feather") else _read_statistical
            content = io.BytesIO(source.read())
            try:
                frame = reader(function, content, reading)
            except ImportError:
                raise InputError(
                    f"{name} files need one more package: pip install 'paralleldg[formats]'."
                ) from None
            except Exception as error:  # each library has errors of its own
                raise InputError(f"Cannot read the {name} file {source.name} ({error}).") from None
            sheet = read_frame(frame, reading, f"{name} file")
            codes = frame.attrs.get(_CODES, {})
            return sheet._replace(
                columns=[c._replace(codes=codes.get(c.label)) for c in sheet.columns]
            )
    return None


def _read_arrow(function: str, content: io.BytesIO, reading: Reading) -> Any:
    """Read a Parquet or Feather file into a data frame, with the named function of pandas."""
    import pandas as pd

    return getattr(pd, function)(content)


def _read_statistical(function: str, content: io.BytesIO, reading: Reading) -> Any:
    """Read an SPSS, Stata or SAS file into a data frame, with the named function of pyreadstat.

    Values that the file declares missing come as NaN. Value labels, the words that a file gives
    to numeric codes, are applied. The code behind each word is kept in `frame.attrs`.
    """
    import pyreadstat

    frame, about = getattr(pyreadstat, function)(content, encoding=reading.encoding)
    for column, names in about.variable_value_labels.items():
        frame[column] = _with_value_labels(frame[column], names, about.variable_measure.get(column))
    frame.attrs[_CODES] = {
        column: {clean_word(name): code for code, name in names.items()}
        for column, names in about.variable_value_labels.items()
    }
    return frame


def _with_value_labels(codes: Any, names: dict[Any, str], measure: str | None) -> Any:
    """Turn a column of codes into categories, named by the file's value labels.

    A column stays as numbers if only some of its codes have labels, or if the file declares its
    `measure` to be "scale". The categories are ordered if it is "ordinal", or if there are two.
    """
    import pandas as pd

    used = sorted(codes.dropna().unique())
    if measure == "scale" or not set(used) <= set(names):
        return codes
    levels = list(dict.fromkeys(names[code] for code in used))
    return pd.Categorical(codes.map(names), levels, measure == "ordinal" or len(levels) == 2)
