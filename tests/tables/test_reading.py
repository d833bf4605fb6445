"""Tables as people save them give the clean table; the rest are refused by name."""

import csv
import datetime
import gzip
import io
import re
import sys
from decimal import Decimal
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyarrow
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import correlated, large_binary_table
from scipy import sparse

from paralleldg import InputError, InputWarning, read_table
from paralleldg.tables.cells import delimited

FRAME = pd.DataFrame(
    correlated(12, 3).round(3) * [1, 1000, 1], columns=["größe", "b c", "d"]
).round(3)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
NAMED = FRAME.set_axis([f"s{row}" for row in range(12)])


def saved(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return tmp_path / "table.csv"


VARIANTS = {
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "space": FRAME.to_csv(sep=" ", index=False),
    "padded": CLEAN.replace(",", " , "),
    "decimal comma": FRAME.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal comma": FRAME.to_csv(decimal=",", index=False),
    "tab and decimal comma": FRAME.to_csv(sep="\t", decimal=",", index=False),
    "thousands": FRAME.to_csv(index=False, float_format="{:,.3f}".format),
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title": "Trial of 2024\n\n" + CLEAN,
    "title with commas": "Trial, site B, spring\n" + CLEAN,
    "padded title": "Trial,,\n,,\n" + CLEAN,
    "footnote": CLEAN + "\nSource: the lab\n",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "pandas index": FRAME.to_csv(),
    "R write.csv": NAMED.to_csv(quoting=2),
    "R write.table": NAMED.to_csv(sep=" ", quoting=2, index_label=False),
    "named row names": NAMED.to_csv(index_label="sample"),
    "units": CLEAN.replace("\n", "\ncm,kg,cm\n", 1),
    "questions": CLEAN.replace("\n", "\nHow tall?,How heavy?,\n{1},{2},{3}\n", 1),
    "pairs above": "Exported by,the lab\nYear,2024\n" + CLEAN,
    "wide title apart": "Trial,north,spring\n\n" + CLEAN,
    "comments": "# made by a script, on a Monday\n" + CLEAN.replace("\n", "\n# checked\n", 3),
    "footnote with commas": CLEAN + "Source: the lab, room 2, in 2024, twice\n",
    "repeated header": CLEAN.replace("\n", "\n" + CLEAN.split("\n")[0] + "\n", 4),
    "per cent": FRAME.to_csv(index=False, float_format="{:.3f}%".format),
    "brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "numpy": "# " + CLEAN,
    "total": NAMED.to_csv() + "Total,1,2,3\n",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_table(tmp_path, name):
    table = read_table(saved(tmp_path, VARIANTS[name]))
    assert table.labels == list(FRAME)
    assert table.values.tolist() == FRAME.to_numpy().tolist()
    assert table.kind == "gaussian"


def test_workbook_frame_and_array(tmp_path):
    NAMED.to_excel(tmp_path / "book.xlsx", startrow=2, startcol=1, sheet_name="Trial")
    for source in (tmp_path / "book.xlsx", FRAME, FRAME.to_numpy(), FRAME.astype(str)):
        assert read_table(source).values.tolist() == FRAME.to_numpy().tolist()
    assert "sheet 'Trial'" in read_table(tmp_path / "book.xlsx").notes[0]


def test_cyrillic_code_page(tmp_path):
    labels = ["температура", "давление", "влажность"]
    content = FRAME.set_axis(labels, axis=1).to_csv(index=False).encode("cp1251")
    assert read_table(saved(tmp_path, content)).labels == labels


@pytest.mark.parametrize(
    ("header", "labels"),
    [(False, "X0 X1 X2"), (["0", "1", "2"], "0 1 2"), (["400", "410", "405"], "400 410 405")],
)
def test_numbers_above_the_data(tmp_path, header, labels):
    table = read_table(saved(tmp_path, FRAME.to_csv(index=False, header=header)))
    assert (table.labels, len(table.values)) == (labels.split(), 12)


@pytest.mark.parametrize("form", ["codes", "levels row", "text", "text without header", "from one"])
def test_categories(tmp_path, form):
    codes = np.random.default_rng(0).integers([2, 3, 2], size=(30, 3))
    words = np.array(["high", "low", "very low"])[codes]
    rows = {"codes": codes, "levels row": np.vstack([[2, 3, 2], codes]), "from one": codes + 1}
    text = pd.DataFrame(rows.get(form, words), columns=list("abc")).to_csv(
        index=False, header="header" not in form
    )
    table = read_table(saved(tmp_path, text))
    assert table.levels.tolist() == [2, 3, 2]
    assert table.values.tolist() == codes.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1.5,2.5\n0.5,-Inf\n2.5,1.5\n", "'b' has an infinite value in line 3"),
        ("a,b\n1.5,2.5\n0.5,oops\n2.5,1.5\n", "'b' has 'oops' among numbers, in line 3"),
        ("a,b\n1.5,2.5\n0.5,2.5\n", r"1 column.*b \(constant\)"),
        ("a,b\n1.5,2.5\n", "1 complete row"),
        ("a,b\n", "0 complete row"),
        ("a\n1.5\n2.5\n", "1 column"),
        ("", "no table"),
        ("ä,ö,ü\n1,2,3\n".encode() + b"\xff", "damaged character in line 3"),
        ("a,b\n1.5,2.5\n1,2,3\n0.5,1.5\n", "Line 3 has 3 cells"),
        ("a\tb\n1,234\t2,345\n3,456\t1,111\n", "decimals or thousands"),
        ("a;b\n1,5;2.25\n3,5;1.75\n", "mixes decimal points"),
        ("1.5," * 10_002 + "\n" + "2.5," * 10_002, "at most 10,000"),
        (b"\x00\x01\x02 binary \xff\xfe" * 9, "not text"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, text))


def test_too_many_variables_are_refused_before_copying():
    with pytest.raises(InputError, match="at most 10,000"):
        read_table(np.broadcast_to(1.0, (10**6, 10**5)))


def test_measurements_are_not_categories():
    with pytest.raises(InputError, match="'größe' holds measurements"):
        read_table(FRAME, model="discrete")


def test_dropping_rows():
    holed = FRAME.copy()
    holed.iloc[2, 0], holed.iloc[5, 1] = np.nan, np.inf
    table = read_table(holed, drop_missing=True)
    assert table.values.tolist() == FRAME.drop([2, 5]).to_numpy().tolist()
    assert "2 rows with missing or infinite values dropped" in table.notes


def test_spellings_of_one_category():
    frame = pd.DataFrame({"a": ["far east", "far\xa0east", "no", "no"], "b": ["x", "X.", "y", "y"]})
    with pytest.warns(InputWarning, match="'X.' and 'x' are separate"):
        assert read_table(frame).levels.tolist() == [2, 3]


def test_duplicated_column_warns():
    with pytest.warns(InputWarning, match="'d' and 'twin'"):
        read_table(FRAME.assign(twin=FRAME["d"]))


def test_a_wide_matrix_as_r_saves_it(tmp_path):
    frame = pd.DataFrame(correlated(60, 100)).add_prefix("GI_-").add_prefix("NA", axis=0)
    table = read_table(saved(tmp_path, frame.to_csv(quoting=2)))
    assert (table.values.shape, table.kind, table.labels) == ((60, 100), "gaussian", list(frame))


def test_a_large_table_with_a_levels_row(tmp_path):
    frame = pd.DataFrame(np.vstack([[2] * 6, large_binary_table()]), columns=list("abcdef"))
    table = read_table(saved(tmp_path, frame.to_csv(index=False)))
    assert (table.values.shape, table.kind) == ((1841, 6), "discrete")


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize("first", ["no,north,3+", "no,north,", "no,,2", "maybe,east,2"])
def test_an_odd_first_row_is_data(tmp_path, first, header):
    rows = [f"{a},{b},{c}" for a in ("no", "yes") for b in ("north", "south") for c in "123"]
    table = read_table(saved(tmp_path, "\n".join(["a,b,c", first, *rows])), header=header)
    assert (list(table.roles), len(table.values)) == (list("abc"), 13)


@pytest.mark.parametrize("upper", ["x,x,y", "x,,y"])
def test_two_levels_of_labels_are_joined(tmp_path, upper):
    path = saved(tmp_path, f"{upper}\np,q,p\n" + FRAME.to_csv(index=False, header=False))
    for source in (path, pd.read_csv(path)):
        assert read_table(source).labels == ["x p", "x q", "y p"]


def test_years_beside_a_text_label_are_a_header(tmp_path):
    text = NAMED.set_axis([2001, 2002, 2003], axis=1).to_csv(index_label="country")
    assert read_table(saved(tmp_path, text)).labels == ["2001", "2002", "2003"]


def test_repeated_and_blank_labels_are_numbered(tmp_path):
    text = FRAME.assign(e=np.cos(FRAME["d"])).to_csv(index=False, header=["a", "a", "", "b"])
    assert read_table(saved(tmp_path, text)).labels == ["a", "a (2)", "X2", "b"]


def write_xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([list(frame), *frame.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "xls": write_xls,
    **dict.fromkeys(("xlsx", "ods"), lambda frame, path: frame.to_excel(path, index=False)),
    **dict.fromkeys(("zip", "bz2", "xz"), lambda frame, path: frame.to_csv(path, index=False)),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_formats_are_known_by_their_content(tmp_path, suffix):
    frame = FRAME.set_axis(list("abc"), axis=1)
    WRITERS[suffix](frame, tmp_path / f"table.{suffix}")
    content = (tmp_path / f"table.{suffix}").read_bytes()
    table = read_table(saved(tmp_path, content))
    assert (table.labels, table.values.tolist()) == (list("abc"), frame.to_numpy().tolist())
    with pytest.raises(InputError):
        read_table(saved(tmp_path, content[: min(200, len(content) // 2)]))


def test_a_missing_reader_names_its_package(tmp_path, monkeypatch):
    FRAME.set_axis(list("abc"), axis=1).to_stata(tmp_path / "table.dta")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="pip install pyreadstat"):
        read_table(tmp_path / "table.dta")


def test_spss_declares_orders_and_missing_codes(tmp_path):
    frame = pd.DataFrame({"a": [1.0, 2, 3, 9] * 5, "b": correlated(20, 1)[:, 0]})
    about = {"variable_measure": {"a": "ordinal"}, "missing_ranges": {"a": [9]}}
    names = {"a": {1: "nie", 2: "selten", 3: "oft", 9: "keine Angabe"}}
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_value_labels=names, **about)
    found = read_table(tmp_path / "t.sav").columns[0]
    assert found == {
        "label": "a",
        "role": "ordinal",
        "levels": ["nie", "selten", "oft"],
        "order_from": "the declared type",
        "missing": 5,
    }


def test_other_frames_streams_and_sparse_matrices(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    columns = FRAME.to_dict("list")
    for source in (
        "-",
        io.StringIO(CLEAN),
        columns,
        pyarrow.table(columns),
        polars.DataFrame(columns),
        polars.LazyFrame(columns),
        FRAME.to_records(index=False),
        sparse.csr_array(FRAME.to_numpy()),
    ):
        assert read_table(source).values.tolist() == FRAME.to_numpy().tolist()


@st.composite
def written_tables(draw):
    """Return a file's bytes, and the labels and numbers that it holds."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    rows, order = draw(st.sampled_from([15, 70, 700])), draw(st.integers(3, 6))
    values = (rng.normal(size=(rows, order)) * 10.0 ** rng.integers(0, 4, order)).round(2)
    values[:, -1] = rng.integers(1, 6, rows) if draw(st.booleans()) else values[:, -1]
    gap = draw(st.sampled_from([None, "", "NA", "#NULL!", ".", ".a", "#DIV/0!", "NaN"]))
    if gap is not None:
        values[rng.integers(0, rows, 5), rng.integers(0, order, 5)] = np.nan
    decimal, form = draw(st.sampled_from(".,")), draw(st.sampled_from(["{:.2f}", "{:,.2f}"]))
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    labels = [f"größe {index}" for index in range(order)]
    head = [
        labels,
        *draw(st.sampled_from([[], [["cm"] * order], [["How big?"] * order, ["{}"] * order]])),
    ]
    body = [
        [gap if np.isnan(v) else form.format(v).translate(marks) for v in row] for row in values
    ]
    leads = {
        "": lambda row: str(row),
        "ParticipantID": lambda row: str(1000 + 3 * row),
        "name": lambda row: f"person {row}",
        "when": lambda row: f"{row % 28 + 1}.3.2020",
    }
    for label in draw(st.lists(st.sampled_from(list(leads)), max_size=1)):
        head = [[label if cells is labels else "", *cells] for cells in head]
        body = [[leads[label](row), *cells] for row, cells in enumerate(body)]
    above = draw(st.sampled_from([[], [["A trial"]], [["A trial"], [], ["Year", "2024"], []]]))
    below = draw(st.sampled_from([[], [[], ["Source: the lab"]], [["Total", *body[0][1:]]]]))
    middle = draw(st.sampled_from([[], [[]], head[:1], [["# checked"]]]))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
    ).writerows(above + head + body[:-3] + middle + body[-3:] + below)
    content = text.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    return gzip.compress(content) if draw(st.booleans()) else content, labels, values


@settings(max_examples=150)
@given(written_tables())
def test_any_combination_of_forms_gives_the_clean_table(written):
    content, labels, values = written
    with mock.patch.multiple(delimited, _SAMPLE_SIZE=1, _BLOCK_SIZE=1):  # both parsers take part
        table = read_table(io.BytesIO(content))
    assert table.labels == labels
    np.testing.assert_array_equal(table.values, values)


def test_late_decimal_commas_and_late_faults(tmp_path):
    rows = [f"{k % 97};{k % 89}" for k in range(30_000)]
    table = read_table(saved(tmp_path, "\n".join(["a;b", *rows, "1,5;1.234"])))
    assert table.values[-1].tolist() == [1.5, 1234]
    for last, message in (
        ("1;2;3", "Line 30002 has 3"),
        ("1;x", "'x' among numbers, in line 30002"),
    ):
        with pytest.raises(InputError, match=message):
            read_table(saved(tmp_path, "\n".join(["a;b", *rows, last])))


def test_types_that_arrow_and_excel_declare_hold(tmp_path):
    numbers = np.random.default_rng(0).normal(size=(30, 2))
    spans = [datetime.timedelta(minutes=7 * row**2) for row in range(30)]
    days = [datetime.date(2020, 1, 1 + row) for row in range(30)]
    sizes = pyarrow.DictionaryArray.from_arrays([0, 1, 2] * 10, ["s", "m", "l"], ordered=True)
    arrow = pyarrow.table({"a": numbers[:, 0], "span": spans, "day": days, "size": sizes})
    arrow.to_pandas(types_mapper=pd.ArrowDtype).to_feather(tmp_path / "arrow")
    for source in (arrow.to_pandas(types_mapper=pd.ArrowDtype), arrow, tmp_path / "arrow"):
        table = read_table(source)
        assert list(table.roles.values()) == ["continuous", "continuous", "left out", "ordinal"]
        assert table.columns[-1]["levels"] == ["s", "m", "l"]
    book = openpyxl.Workbook()
    for row in [("a", "span"), *zip(numbers[:, 0], spans, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    np.testing.assert_allclose(read_table(tmp_path / "book.xlsx").values, table.values[:, :2])


def test_an_exact_number_beside_decimal_commas_keeps_its_point():
    frame = pd.DataFrame({"a": map(Decimal, ["2.464", "1.5", "3"]), "b": ["1,5", "2,25", "0,1"]})
    assert read_table(frame).values[0].tolist() == [2.464, 1.5]


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        ("płeć,wiek", "cp1250"),
        ("věk,příjem", "cp1250"),
        ("yaş,ağ\u0131rl\u0131k", "cp1254"),
        ("größe,âge m²", "cp1252"),
        ("año,volume m³", "cp1252"),
    ],
)
def test_the_letters_show_the_code_page(tmp_path, labels, encoding):
    (tmp_path / "table").write_bytes(f"{labels}\n1.5,2\n2.5,1\n0.5,7\n".encode(encoding))
    assert read_table(tmp_path / "table").labels == labels.split(",")
