"""Recognising the result files of releases 1.0 to 1.2, which wrote no manifest.

Their files are known by how they begin. This module describes those releases, so it does not change
when a file or a column is added.
"""

import json
import re
from contextlib import suppress
from pathlib import Path

_HEAD = 1 << 20  # the bytes of a file that are examined
_COPYING_SECONDS = 10  # by which a file may be younger than the summary, which was written last
_BEGINNINGS = {
    "edge_probabilities.csv": rb"[^\n]*\n0(\.0)?,",
    "edges.csv": (
        rb"source,target,probability,mc_error,[a-z_,]*(disagreement|evidence|_factor)\r?\n"
    ),
    "graph.graphml": rb'(?s).*attr.name="exact"',
    "report.html": rb'(?s).*<div class="verdict',
    "centrality.csv": rb"variable,strength,[a-z_,]*predictability_upper\r?\n",
    "posterior.zip": rb"(?s)PK.{28}posterior\.json",
    "summary.json": b"",
}
_IF_SET = {  # files that a run wrote only if its settings have the key
    "scale": {"prior_scale.csv": rb"[^\n]*\n[-+.,e\d]+\r?\n$"},
    "learned_odds": {"prior_edges.csv": rb"source,target,probability\r?\n"},
}
_TRAJECTORY = b"index,score,added,removed"


def files_by_content(folder: Path) -> set[str]:
    """Return the names of the files in a folder that still look as an old release wrote them.

    A folder without a run's summary is someone else's, and has none.
    """
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        chains, settings = int(summary["chains"]), dict(summary["settings"])
        latest = (folder / "summary.json").stat().st_mtime + _COPYING_SECONDS
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    beginnings = _BEGINNINGS | {f"trajectory_{chain}.csv": _TRAJECTORY for chain in range(chains)}
    for key in _IF_SET.keys() & settings.keys():
        beginnings |= _IF_SET[key]
    return {
        name for name, start in beginnings.items() if _is_as_written(folder / name, start, latest)
    }


def _is_as_written(path: Path, beginning: bytes, latest: float) -> bool:
    """Tell whether a file begins with this pattern, and has not changed since the time `latest`."""
    with suppress(OSError), path.open("rb") as stream:
        return path.stat().st_mtime <= latest and bool(re.match(beginning, stream.read(_HEAD)))
    return False
