"""The compilation policy beside other people's code, and on other platforms."""

import os
import subprocess
import sys

import pytest
from commands import command
from problems import ROOT

from paralleldg.samplers.registry import SAMPLERS


def python(code, **variables):
    environment = os.environ | variables
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=environment, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


SAMPLE = "import paralleldg; p = paralleldg.sample({}, sampler='gg99', steps=300, raw=True)\n"
PLANTS = SAMPLE.format("'examples/plants.csv'")


def test_other_numba_code_without_a_module_compiles():
    theirs = "import numba; space = {}; exec('def f(x): return x + 1', space)\n"
    theirs += "space['f'].__module__ = None; print(numba.njit(space['f'])(1))"
    assert python(PLANTS + theirs).strip() == b"2"


@pytest.mark.long
def test_the_jit_can_be_turned_off():
    code = PLANTS + "print(p.edges()['probability'].tolist())"
    assert python(code, NUMBA_DISABLE_JIT="1") == python(code)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_printing_survives_any_console(encoding):
    table = "{'\\u6e29': [1.5, 2.1, 3.4, 4.2, 5.9], 'b': [-1.4, -2.2, -3.1, -4.5, -5.7]}"
    printed = python(SAMPLE.format(table) + "print(p)", PYTHONIOENCODING=encoding)
    assert b"\\u6e29" in printed


SMALL_KERNEL = """
import sys
from typing import NamedTuple

import numpy as np

from paralleldg import jit

class Plus(NamedTuple):
    amount: int

@jit.instruction("ctpop")
def bits(word):
    return int(word).bit_count()

@jit.view
def split(values):
    return values[:1], values[1:]

@jit.vectorised
def total(values):
    result = 0
    for value in values:
        result += value
    return result

@jit.inline
def plus(how, number):
    return number + how.amount

apply = jit.by_type({Plus: plus})

@jit.routine
def first(values):
    if values is None:
        return 0
    return values[0]

@jit.kernel
def run(how, values, absent):
    return apply(how, bits(total(split(values)[1]))) + first(absent)

print(run(Plus(10), np.array([9, 3, 4]), None), "paralleldg.jit.patches" in sys.modules)
"""


@pytest.mark.parametrize(
    ("setting", "change", "is_patched"),
    [("", "", True), ("1", "", False), ("", "import numba; numba.__version__ = '0.99.0'", False)],
    ids=["pinned", "asked-for-plain", "untested-version"],
)
def test_only_the_tested_numba_is_patched_and_each_path_compiles_and_caches(
    tmp_path, setting, change, is_patched
):
    (tmp_path / "small.py").write_text(change + SMALL_KERNEL)
    variables = {"PARALLELDG_PLAIN_NUMBA": setting, "PARALLELDG_CACHE_DIR": str(tmp_path)}
    for is_first in (True, False):
        done = command(
            "-c", "import small", program="python", cwd=tmp_path, env=os.environ | variables
        )
        assert done.stdout == f"13 {is_patched}\n", done.stderr
        assert ("Compiling" in done.stderr) == is_first


EVERY_SAMPLER = """
import numpy as np, paralleldg
from paralleldg.samplers.registry import SAMPLERS

normal = np.random.default_rng(0).normal(size=(60, 5)).cumsum(axis=1)
gapped = np.where(np.eye(60, 5), np.nan, normal)
for name in SAMPLERS:
    for table in (normal, gapped, normal > 0):
        try:
            posterior = paralleldg.sample(table, sampler=name, steps=300, chains=2)
        except paralleldg.InputError:
            continue
        print(name, posterior.edges(0).to_csv())
"""


@pytest.mark.long
def test_the_plain_path_gives_every_sampler_the_same_chains():
    plain, patched = (python(EVERY_SAMPLER, PARALLELDG_PLAIN_NUMBA=each) for each in "10")
    assert plain == patched
    assert all(f"{name} ,source".encode() in plain for name in SAMPLERS)
