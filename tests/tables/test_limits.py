"""A file past the limits is refused with its cause, under a cap on memory and time."""

import gzip
import io
import os
import resource
import zipfile

import openpyxl
import pyarrow
import pytest
from commands import command
from pyarrow import parquet

from paralleldg import read_table

MEMORY, SECONDS = 1_000_000_000, 20  # of allocated bytes, and of processor time
MEGABYTE = b"1,2\n" * 250_000


def wide(columns):
    header = ",".join(f"v{k}" for k in range(columns))
    return (header + "\n" + ("1," * (columns - 1) + "2\n") * 10).encode()


def zipped(name):
    content = io.BytesIO()
    archive = zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open(name, "w") as stream:
        stream.writelines([bytes(1_000_000)] * 300)
    return content.getvalue()


def workbook_with_a_far_cell():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["a", "b"])
    book.active["XFD1000000"] = 1
    book.save(content)
    return content.getvalue()


def many_cells():
    content = io.BytesIO()
    parquet.write_table(
        pyarrow.table({f"v{k}": pyarrow.nulls(3_000_000) for k in range(90)}), content
    )
    return content.getvalue()


TOO_LARGE = {
    "500,000 columns, and at most 250,000": lambda: wide(500_000),
    "at most 10,000 variables": lambda: wide(100_000),
    "a line of more than 16 MB": lambda: b"a,b\n1," + b"x" * 50_000_000 + b"\n",
    "a cell of more than 1,000,000": lambda: b"a,b\n1,2\n3," + b"x" * 2_000_000 + b"\n",
    "table unpacks to more than": lambda: gzip.compress(MEGABYTE) * 5000,
    "the limit for a compressed file": lambda: zipped("xl/workbook.xml"),
    "spans 1,000,000 rows": workbook_with_a_far_cell,
    "spans 3,000,000 rows": many_cells,
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))


@pytest.mark.parametrize("message", TOO_LARGE)
def test_a_file_past_a_limit_is_refused(tmp_path, message):
    (tmp_path / "table").write_bytes(TOO_LARGE[message]())
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = command("sample", "table", "--out=out", cwd=tmp_path, preexec_fn=cap, env=one_thread)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()


def test_a_few_columns_can_be_chosen_from_more_than_can_be_variables():
    rows = (",".join(str(row * k % 7 + 0.5) for k in range(20_500)) for row in range(4))
    text = "\n".join([",".join(f"v{k}" for k in range(20_500)), *rows])
    assert read_table(io.StringIO(text), columns="v1,v2").labels == ["v1", "v2"]
