"""Timing a whole process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

PARALLELDG = (sys.executable, "-m", "paralleldg")
# A child's peak memory starts at its parent's size, so a small go-between starts and measures it.
_GO_BETWEEN = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[2:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
open(sys.argv[1], "w").write(f"{time.perf_counter() - began} {usage.ru_maxrss}")
sys.exit(status)
"""


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(command: Sequence[Any], stdin: Path | None = None, **variables: str) -> Finished:
    with tempfile.NamedTemporaryFile("r") as report, open(stdin or os.devnull) as source:
        done = subprocess.run(
            [sys.executable, "-S", "-c", _GO_BETWEEN, report.name, *map(str, command)],
            stdin=source,
            capture_output=True,
            text=True,
            env=os.environ | variables,
            check=False,
        )
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
        seconds, peak = map(float, report.read().split())
    return Finished(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)
