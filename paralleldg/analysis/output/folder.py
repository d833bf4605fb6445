"""The names of a run's result files, and telling an earlier run's files from someone else's."""

import itertools
import json
import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError
from paralleldg.formats.trajectory import COLUMNS
from paralleldg.spelling import either

SAVED, SCALE, SUMMARY = "posterior.zip", "prior_scale.csv", "summary.json"
MATRIX, EDGES, GRAPH = "edge_probabilities.csv", "edges.csv", "graph.graphml"
REPORT, CENTRALITY = "report.html", "centrality.csv"
EDGE_PRIOR = "prior_edges.csv"
NAMES = MATRIX, EDGES, GRAPH, REPORT, CENTRALITY, SAVED, SCALE, EDGE_PRIOR, SUMMARY
_HEAD = 1 << 20  # the bytes of a file that are examined
# How the files begin, in every release.
_BEGINNINGS = {
    MATRIX: rb"[^\n]*\n0(\.0)?,",
    EDGES: rb"source,target,probability,mc_error,[a-z_,]*(disagreement|evidence|_factor)\r?\n",
    GRAPH: rb'(?s).*attr.name="exact"',
    REPORT: rb'(?s).*<div class="verdict',
    CENTRALITY: rb"variable,strength,[a-z_,]*predictability_upper\r?\n",
    SCALE: rb"[^\n]*\n[-+.,e\d]+\r?\n$",
    EDGE_PRIOR: rb"source,target,probability\r?\n",
    SAVED: rb"(?s)PK.{28}posterior\.json",
    SUMMARY: b"",
}


def trajectory_names(chains: int) -> list[str]:
    return [f"trajectory_{chain}.csv" for chain in range(chains)]


def saved_run(run: Path) -> Path:
    """Return the saved posterior in a folder of results, or the path itself."""
    if run.is_dir() and not (run / SAVED).exists():
        option = either("--no-save-chains", "chains=False")
        raise InputError(
            f"{run} has no {SAVED}. It holds no results, or they were written with {option}."
        )
    return run / SAVED if run.is_dir() else run


def earlier_files(folder: Path) -> set[Path]:
    """Return the files that an earlier run wrote in a folder, and that still look as it wrote them.

    A folder without a run's summary is someone else's, and has none.
    """
    try:
        summary: dict[str, Any] = json.loads((folder / SUMMARY).read_bytes())
        chains, settings = int(summary["chains"]), dict(summary["settings"])
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    beginnings = _BEGINNINGS | dict.fromkeys(trajectory_names(chains), ",".join(COLUMNS).encode())
    for name, setting in ((SCALE, "scale"), (EDGE_PRIOR, "learned_odds")):
        if setting not in settings:
            del beginnings[name]
    return {folder / name for name, start in beginnings.items() if _begins(folder / name, start)}


def _begins(path: Path, pattern: bytes) -> bool:
    """Tell whether a file can be read, and begins with this pattern."""
    with suppress(OSError), path.open("rb") as stream:
        return bool(re.match(pattern, stream.read(_HEAD)))
    return False


def holds_run(path: Path, sampling_seconds: float) -> bool:
    """Return whether a file is the saved posterior of the run that took exactly so long."""
    with (
        suppress(OSError, zipfile.BadZipFile, KeyError, ValueError),
        zipfile.ZipFile(path) as archive,
    ):
        about = json.loads(archive.read("posterior.json"))["about"]
        return bool(about["sampling_seconds"] == sampling_seconds)
    return False


def set_aside(paths: list[Path]) -> list[str]:
    """Rename files that are in the way, as edges.csv to edges.old.csv. Return what was done."""
    moves = []
    for path in paths:
        numbers = itertools.chain([""], itertools.count(2))
        names = (path.with_suffix(f".old{number}{path.suffix}") for number in numbers)
        free = next(name for name in names if not os.path.lexists(name))
        path.rename(free)
        moves.append(f"{path.name} is now {free.name}")
    return moves
