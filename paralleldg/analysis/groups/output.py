"""The result files of a comparison of groups, with its report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paralleldg.analysis.groups.findings import Findings
from paralleldg.analysis.output import plots
from paralleldg.analysis.output.folder import MANIFEST, SUMMARY
from paralleldg.analysis.output.result_files import ResultFile, write_files, write_list
from paralleldg.analysis.summaries.edge_list import Edge, edge_rows, with_evidence
from paralleldg.errors import InputError
from paralleldg.files import PathLike, user_path, write_json, write_text
from paralleldg.graphs.pairs import edges_at
from paralleldg.report import posterior_page
from paralleldg.report.network import LIKELY, SIGN_COLOURS, Network, Strokes
from paralleldg.report.pages import render

_FORMAT = 1  # of comparison.json
_FEWEST_ROWS, _MOST_ROWS = 10, 200  # of a table in the report


def _networks(found: Findings) -> dict[str, Network]:
    """Return each group's network by its caption, on the common network's layout and one scale.

    Two groups also get the network of the pairs that differ.
    """
    common = plots.network_of(found.whole, edge_rows(found.whole, LIKELY))
    strokes = {
        f"{found.by} is {name} ({found.sizes[name]:,} rows)": plots.strokes_of(
            group, edge_rows(group, LIKELY)
        )
        for name, group in found.groups.items()
    }
    pairs = found.tests.pairs
    if len(found.groups) == 2 and pairs.differs.any():
        gaps = (pairs.in_first - pairs.in_second)[pairs.differs]
        ends, ones = edges_at(np.flatnonzero(pairs.differs), len(common.labels)), np.ones(len(gaps))
        caption = "The pairs that differ: {} less {}".format(*found.groups)
        strokes[caption] = Strokes(ends, ones, abs(gaps), np.sign(gaps), ones, ones)
    widest = max(float(each.strength.max(initial=0.3)) for each in strokes.values())
    return {k: common._replace(strokes=each, max_strength=widest) for k, each in strokes.items()}


def _shown(table: pd.DataFrame, groups: list[str]) -> tuple[list[str], list[list[Any]]]:
    """Return the report's headings and rows for a table: those that differ, and at least a few."""
    table = table.head(int(np.clip(table["differs"].sum(), _FEWEST_ROWS, _MOST_ROWS)))
    names = list(table)[: list(table).index("first")]
    columns = [("Variable", table[name]) for name in names] + [
        ("Differs", table["differs"].map({True: "yes", False: "no"})),
        *((name.capitalize(), table[name]) for name in ("difference", "lower", "upper")),
        ("p-value", table["p_value"].clip(0.001)),
    ]
    for name, group in zip(("first", "second"), groups, strict=False):
        if len(groups) > 2:
            columns.append((f"{name.capitalize()} group", table[name]))
        columns.append((f"In {name if len(groups) > 2 else group}", table[f"in_{name}"]))
    headings, values = zip(*columns, strict=True)
    return list(headings), list(map(list, zip(*values, strict=True)))


def _write_report(path: Path, found: Findings) -> None:
    """Write the page of findings, networks and tables."""
    networks = _networks(found)
    page = render(
        "groups.html",
        title=f"Networks by {found.by}",
        found=found,
        pictures={caption: posterior_page.picture(each) for caption, each in networks.items()},
        numbers=next(iter(networks.values())).short.numbers,
        colours=SIGN_COLOURS,
        pairs=_shown(found.pairs(), list(found.groups)),
        strengths=_shown(found.strengths(), list(found.groups)),
        apart=int(np.sum(found.tests.pairs.lower * found.tests.pairs.upper > 0)),
    )
    write_text(path, page)


def _table_writer(table_of: Callable[[Findings], pd.DataFrame]) -> Callable[[Path, Findings], None]:
    """Return the writer of one of the findings' tables."""

    def write(path: Path, found: Findings) -> None:
        table = table_of(found)
        write_list(path, list(table), table.itertuples(index=False))

    return write


def _write_edges(path: Path, found: Findings) -> None:
    """Write the edge lists of all groups, one after another."""
    rows = (
        (name, *edge)
        for name, group in found.groups.items()
        for edge in with_evidence(group, edge_rows(group))
    )
    write_list(path, ["group", *Edge._fields], rows)


def _write_summary(path: Path, found: Findings) -> None:
    """Write the overall tests and the settings as JSON."""
    settings = found.whole.settings
    summary = {
        "format": _FORMAT,
        "by": found.by,
        "groups": found.sizes,
        "differs": found.differs,
        "p_value": found.tests.p_value,
        "shuffles": found.tests.shuffles,
        "rate": found.rate,
        "differing_pairs": int(found.tests.pairs.differs.sum()),
        "overall_strength": found.overall().to_dict("records")[0],
        "warnings": found.warnings,
        **{key: settings[key] for key in ("model", "sampler", "seed")},
        "input": found.notes,
        "versions": found.whole.metadata.versions,
    }
    write_json(path, summary)


_FILES = (
    ResultFile("report.html", "The verdict, and the networks on one layout", _write_report),
    ResultFile("pairs.csv", "The test of each pair", _table_writer(Findings.pairs)),
    ResultFile("strengths.csv", "The test of each variable", _table_writer(Findings.strengths)),
    ResultFile("group_edges.csv", "Each group's own edges", _write_edges),
    ResultFile("comparison.json", "The overall tests, and the settings", _write_summary),
)
FILE_NAMES = [MANIFEST, *(file.name for file in _FILES)]


def require_no_run(folder: Path) -> None:
    """Refuse a folder whose results a comparison would delete."""
    if (folder / SUMMARY).exists():
        raise InputError(
            f"{folder} holds the results of a run. Give the comparison another folder."
        )


def write_comparison(found: Findings, folder: PathLike) -> None:
    """Write a comparison's files into a folder, in place of any earlier comparison's."""
    require_no_run(user_path(folder))
    write_files(folder, _FILES, lambda: found, found.whole.metadata.sampling_seconds)
