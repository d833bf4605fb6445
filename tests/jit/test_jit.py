"""The compilation policy beside other people's code, and on other platforms."""

import os
import subprocess
import sys

import pytest
from filelock import FileLock
from problems import ROOT

from paralleldg.jit import cache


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


def test_the_probe_deletes_no_file_that_it_holds(tmp_path, monkeypatch):
    locks, unlink = [], cache.Path.unlink

    def as_on_windows(path, missing_ok=False):
        if any(lock.is_locked for lock in locks):
            raise PermissionError(path)
        unlink(path, missing_ok)

    monkeypatch.setattr(cache, "FileLock", lambda path: locks.append(FileLock(path)) or locks[-1])
    monkeypatch.setattr(cache.Path, "unlink", as_on_windows)
    monkeypatch.setenv("PARALLELDG_CACHE_DIR", str(tmp_path))
    directory = cache.cache_directory.__wrapped__()
    assert (directory.parent, list(directory.iterdir()), len(locks)) == (tmp_path, [], 1)
