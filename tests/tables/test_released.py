"""Tables that earlier releases pickled still open, and their import paths still work."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from paralleldg import Table, read_table

STORED = Path(__file__).parents[1] / "stored"


def unpickled(release):
    content = (STORED / f"table-{release}.pickle").read_bytes()
    assert b"paralleldg.io." in content
    return pickle.loads(content)


def test_a_table_of_the_first_release_gains_the_later_attributes():
    table = unpickled(1)
    today = read_table(STORED / "table.csv", columns="mass,height")
    assert isinstance(table, Table)
    assert (table.kind, table.labels, table.warnings) == ("gaussian", today.labels, [])
    assert table.model().posterior_scale.tolist() == today.model().posterior_scale.tolist()


@pytest.mark.parametrize("release", [2, 3])
@pytest.mark.parametrize("model", ["copula", "gaussian"])
def test_a_copulas_table_opens_and_can_change_its_model(release, model):
    table = unpickled(release).for_models([model])
    today = read_table(STORED / "table.csv", model=model)
    assert (table.kind, table.roles, table.codebook) == (model, today.roles, today.codebook)
    assert table.values.tolist() == today.values.tolist()
    assert table.covariates.tolist() == today.covariates.tolist()
    assert b"paralleldg.io" not in pickle.dumps(table)


@pytest.mark.parametrize(
    "program",
    [
        "from paralleldg.io.trajectory import read_trajectory",
        "import paralleldg.io.trajectory; paralleldg.io.trajectory.read_trajectory",
        f"import pickle; pickle.load(open({str(STORED / 'table-3.pickle')!r}, 'rb'))",
    ],
    ids=["from", "import", "pickle"],
)
def test_the_old_names_work_in_a_new_process(program):
    subprocess.run([sys.executable, "-c", program], check=True)
