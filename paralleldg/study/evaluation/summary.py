"""What a study says on the terminal when it ends."""

from collections import defaultdict
from typing import NamedTuple

from paralleldg.errors import counted
from paralleldg.study.evaluation.mishaps import Mishap, cautions_of, mishaps_of
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.jobs.requests import Report

_MOST_LISTED = 5  # runs of one algorithm; failures.csv has them all
_STATUS_WORDS = {"failed": "failed", "timeout": "timed out", "short": "ended early"}


class Summary(NamedTuple):
    """What a study says when it ends."""

    text: str
    has_problems: bool  # whether it lists a run that did not complete, or a doubt about a method
    every_run_failed: bool


def summary_of(reports: list[Report]) -> Summary:
    """Gather the warnings, the runs that did not complete, and where the results are."""
    runs = {(run.id, run.chain_path): run for report in reports for run in report.runs}.values()
    mishaps = mishaps_of(runs)
    every_run_failed = 0 < len(runs) == sum(each.status == "failed" for each in mishaps)
    notes = dict.fromkeys(note for report in reports for note in report.notes)
    requests = (request for report in reports for request in report.requests)
    findings = list(filter(None, (EVALUATIONS[each.module].findings(each) for each in requests)))
    doubts = [*cautions_of(runs), *(doubt for found in findings for doubt in found.doubts)]
    lines = [remark for found in findings for remark in found.remarks]
    lines += [f"Warning: {note}" for note in (*notes, *doubts)]
    if mishaps:
        lines.append(f"{len(mishaps):,} of {counted(len(runs), 'run')} did not complete:")
        lines += _list_of(mishaps)
    if any(each.status == "failed" and not each.tried_again for each in mishaps):
        lines.append(
            "A run that failed through its own method is repeated only when its program, its "
            "libraries or its settings change, "
            "or when you delete its chain_file, which failures.csv names."
        )
    if not every_run_failed:
        lines += [f"Results are in {report.folder}; open {report.output}" for report in reports]
    # A program's message could hold characters that a terminal would obey.
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join([*lines, ""]))
    return Summary(text, bool(mishaps or doubts), every_run_failed)


def _list_of(mishaps: list[Mishap]) -> list[str]:
    """Return the lines that list incomplete runs by series, each with its reason and its log."""
    by_series = defaultdict(list)
    lines = []
    for mishap in mishaps:
        by_series[mishap.series].append(mishap)
    for series, runs in by_series.items():
        for run in runs[:_MOST_LISTED]:
            seeds = f"data seed {run.seed}, chain seed {run.mcmc_seed}"
            lines.append(f"- {series} {_STATUS_WORDS[run.status]} on {run.setting} ({seeds}).")
            lines += [f"    {run.reason}", f"    Log: {run.log}"]
            if run.tried_again:
                lines.append(
                    "    This looks like a fault in the set-up, so the next run tries again."
                )
        if len(runs) > _MOST_LISTED:
            more = len(runs) - _MOST_LISTED
            lines.append(f"- and {more:,} more of {series}, in failures.csv beside the report.")
    return lines
