"""Tables as people save them give the clean table; the rest are refused by name."""

import gzip

import numpy as np
import pandas as pd
import pytest
from problems import correlated, large_binary_table

from paralleldg import InputError, InputWarning, read_table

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
        ("a,b\n1.5,2.5\n,3.5\n2.5,1.5\n", "'a' has a missing value in line 3.*--drop-missing"),
        ("a,b\n1.5,2.5\n0.5,NA\n2.5,1.5\n", "'b' has a missing value in line 3"),
        ("a,b\n1.5,2.5\n0.5,-Inf\n2.5,1.5\n", "'b' has an infinite value in line 3"),
        ("a,b\n1.5,2.5\n0.5,oops\n2.5,1.5\n", "'b' has 'oops' among numbers, in line 3"),
        ("a,b\n1.5,2.5\n0.5,2.5\n", "'b' is constant"),
        ("a,b,a\n1.5,2.5,1\n0.5,3.5,2\n", "'a' is repeated, in columns 1, 3"),
        ("a,b\n1.5,x\n0.5,y\n2.5,x\n", "mixes continuous columns, such as 'a'.*'b'"),
        ("a,b\n1.5,0\n0.5,1\n2.5,0\n3.5,1\n", "mixes continuous"),
        ("a,b\n1.5,2.5\n", "1 complete row"),
        ("a,b\n", "0 complete row"),
        ("a\n1.5\n2.5\n", "1 column"),
        ("", "no table"),
        ("ä,ö,ü\n1,2,3\n".encode() + b"\xff", "damaged character in line 3"),
        ("a,b\n1.5,2.5\n1,2,3\n0.5,1.5\n", "Line 3 has 3 cells"),
        ("a\tb\n1,234\t2,345\n3,456\t1,111\n", "decimals or thousands"),
        ("a;b\n1,5;2.25\n3,5;1.75\n", "mixes decimal points"),
        (",".join(f"v{n}" for n in range(10_002)), "at most 10,000"),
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
    assert "2 row(s) with missing or infinite values dropped" in table.notes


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
