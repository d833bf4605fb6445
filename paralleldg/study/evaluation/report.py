"""Writes a study's report: what was compared and what came out, then the figures and settings."""

import json
import os
import re
import shutil
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from paralleldg.errors import counted
from paralleldg.files import write_text
from paralleldg.provenance import versions
from paralleldg.report.pages import png_uri, render
from paralleldg.study.evaluation.gallery import read_index
from paralleldg.study.evaluation.glossary import describe_data, describe_method
from paralleldg.study.evaluation.looks import in_words
from paralleldg.study.evaluation.mishaps import Mishap, cautions_of
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.evaluation.tables import FEWEST_EFFECTIVE
from paralleldg.study.jobs.receipts import read_receipt
from paralleldg.study.jobs.requests import Report, Request

_MOST_FIGURES = 12  # of one kind, which keeps the page to a few megabytes
_CURVES = "FPR_TPR_skel/", "precision_recall/"  # the figures in these folders open the report
_UNKNOWN = "not recorded"  # for a result of a release that wrote no receipts


def _featured(request: Request) -> list[dict[str, Any]]:
    """Return the entries of an evaluation's figures that the report shows."""
    kinds: dict[str, list[dict[str, Any]]] = {}
    for entry in read_index(request):
        if entry["featured"]:
            kinds.setdefault(re.sub(r"\d+\.png$", "", entry["file"]), []).append(entry)
    return [entry for entries in kinds.values() for entry in entries[:_MOST_FIGURES]]


def copy_featured(report: Report) -> None:
    """Copy the report's figures to one folder, each with its caption, for `snakemake --report`.

    Snakemake takes a caption in reStructuredText, so every mark in it is escaped.
    """
    folder = Path(report.figures_folder)
    folder.mkdir(parents=True, exist_ok=True)
    for request in report.requests:
        for entry in _featured(request):
            module = request.module + "-moral" * request.is_moral
            name = re.sub(r"\W+", "_", f"{module}-{entry['file'].removesuffix('.png')}")
            shutil.copyfile(request.path(entry["file"]), folder / f"{name}.png")
            caption = re.sub(r"([^\w ]|_)", r"\\\1", " ".join(entry["caption"].split()))
            write_text(folder / f"{name}.rst", caption + "\n")


def _compared(report: Report) -> dict[str, Any]:
    """Return the template values that say which methods ran, and on which data."""
    runs = {(run.id, run.sampler): run for run in report.runs}
    samplers = Counter(name for name, _ in runs)  # an id may list several samplers
    methods = {
        in_words(name if samplers[name] == 1 else f"{name}, {sampler}"): describe_method(run)
        for (name, sampler), run in runs.items()
    }
    seeds: dict[tuple[str, str], set[int]] = {}
    requests = (request for request in report.requests if not request.is_moral)
    for dataset in (dataset for request in requests for dataset in request.datasets):
        seeds.setdefault((in_words(dataset.title), describe_data(dataset)), set()).add(dataset.seed)
    settings = [
        (title, counted(len(own), "data set"), about) for (title, about), own in seeds.items()
    ]
    subject = f"Study \u201c{report.title}\u201d"
    if methods:
        subject += (
            f": {counted(len(methods), 'method')} on {counted(len(settings), 'kind')} of data"
        )
    return {"title": subject, "methods": methods, "settings": settings}


def _section(request: Request, home: Path) -> dict[str, Any]:
    """Return an evaluation's section of the report: its title, folder, figures and tables.

    The figures are embedded in the page, as data URIs. `home` is the folder of the page.
    """
    figures = [
        entry
        | {"uri": png_uri(Path(request.path(entry["file"])).read_bytes())}
        | {
            "pdf": quote(
                os.path.relpath(Path(request.path(entry["file"])).with_suffix(".pdf"), home)
            )
        }
        | {"is_roc": entry["file"].startswith(_CURVES)}
        for entry in _featured(request)
    ]
    evaluation = EVALUATIONS[request.module]
    return {
        "title": evaluation.title + ", against the moral graph" * request.is_moral,
        "figures": figures,
        "folder": request.path(""),
        "findings": evaluation.findings(request),
        "rankings": evaluation.rankings(request),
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
        sections=[_section(request, Path(report.output).parent) for request in report.requests],
        notes=[*report.notes, *cautions_of(report.runs)],
        mishaps=mishaps,
        has_arrows=any(each.directed for request in report.requests for each in request.datasets),
        has_moral=any(request.is_moral for request in report.requests),
        run_count=len(report.runs),
        places=[[*place, int(count)] for place, count in places.items()],
        fewest_effective=FEWEST_EFFECTIVE,
        versions=versions("snakemake", "trilearn"),
        config=json.dumps(report.config, indent=2, ensure_ascii=False),
        **_compared(report),
    )
    write_text(report.output, page)
