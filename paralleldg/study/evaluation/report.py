"""Writes a study's report: failed runs, the ranking, the figures, then settings and versions."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from paralleldg.files import write_text
from paralleldg.provenance import versions
from paralleldg.report.pages import format_cell, png_uri, render
from paralleldg.study.evaluation.benchmarks.tables import collect, ranking_table
from paralleldg.study.evaluation.gallery import read_index
from paralleldg.study.evaluation.mishaps import Mishap
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.evaluation.tables import FEWEST_EFFECTIVE
from paralleldg.study.jobs.receipts import read_receipt
from paralleldg.study.jobs.requests import Report, Request

_MOST_FIGURES = 12  # per section, which keeps the page to a few megabytes
_RANKING = {
    "series": "Algorithm",
    "engine": "Engine",
    "prior": "Prior",
    "auc_mean": "AUC",
    "auc_std": "AUC s.d.",
    "average_precision_mean": "Average precision",
    "f1_mean": "F1",
    "mean_edges_mean": "Edges",
    "graph_acceptance_rate_mean": "Acceptance",
    "ess_size_per_second_mean": "ESS per second",
    "seconds_mean": "Seconds",
    "n_runs": "Runs",
}
_UNKNOWN = "not recorded"  # for a result of a release that wrote no receipts
_MISHAPS = {"n_timed_out": "Timed out", "n_short": "Short", "n_failed": "Failed"}


def _rankings(request: Request) -> list[tuple[str, list[str], list[list[Any]]]]:
    """Return the report's ranking for each setting, as its title, column headings and rows.

    The columns for incomplete runs, the burn-in and the place of running appear only if they have
    something to show.
    """
    table = ranking_table(collect(request.runs).chains)
    columns = _RANKING | {name: head for name, head in _MISHAPS.items() if table[name].any()}
    if table["burnin_frac"].nunique() > 1:
        columns["burnin_frac"] = "Burn-in"
    if table["ran_in"].notna().any():
        columns["ran_in"] = "Ran in"
    table["ess_size_per_second_mean"] = [
        f"{format_cell(rate)} (unreliable)" if unreliable else rate
        for rate, unreliable in zip(
            table["ess_size_per_second_mean"], table["n_ess_unreliable"], strict=True
        )
    ]
    return [
        (
            str(setting),
            list(columns.values()),
            rows[list(columns)].astype(object).to_numpy().tolist(),
        )
        for setting, rows in table.groupby("setting", sort=False)
    ]


def _section(request: Request) -> dict[str, Any]:
    """Return an evaluation's section of the report: its title, folder and featured figures.

    The figures are embedded in the page, as data URIs.
    """
    index = read_index(request)
    featured = [entry for entry in index if entry["featured"]][:_MOST_FIGURES]
    figures = [
        entry | {"uri": png_uri(Path(request.path(entry["file"])).read_bytes())}
        for entry in featured
    ]
    return {
        "title": EVALUATIONS[request.module].title,
        "figures": figures,
        "folder": request.path(""),
    }


def jobs_table(report: Report) -> pd.DataFrame:
    """List the jobs behind a report, each with the place where it really ran."""
    rows = []
    for output, log in report.logs.items():
        receipt = read_receipt(output)
        where = [receipt.ran_in, receipt.machine, receipt.version] if receipt else [_UNKNOWN] * 3
        rows.append([output, Path(output).parts[1], *where, log])
    return pd.DataFrame(rows, columns=["file", "stage", "ran_in", "machine", "version", "log"])


def write_report(report: Report, mishaps: list[Mishap], jobs: pd.DataFrame) -> None:
    """Write the HTML report of one benchmark setup. `jobs` is the result of `jobs_table`."""
    places = jobs.groupby(["stage", "ran_in"], sort=False).size()
    page = render(
        "study.html",
        title=report.title,
        rankings=[
            row
            for request in report.requests
            if request.module == "benchmarks"
            for row in _rankings(request)
        ],
        sections=[_section(request) for request in report.requests],
        notes=report.notes,
        mishaps=mishaps,
        run_count=len(report.runs),
        places=[[*place, int(count)] for place, count in places.items()],
        fewest_effective=FEWEST_EFFECTIVE,
        versions=versions("snakemake", "trilearn"),
        config=json.dumps(report.config, indent=2, ensure_ascii=False),
    )
    write_text(report.output, page)
