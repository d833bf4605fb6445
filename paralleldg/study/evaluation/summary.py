"""What a study says on the terminal when it ends."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath

from paralleldg.study.evaluation.mishaps import Mishap
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.jobs.requests import Summary

_MOST_LISTED = 5  # runs of one algorithm; failures.csv has them all
_STATUS_WORDS = {"failed": "failed", "timeout": "timed out", "short": "ended early"}


def every_run_failed(summary: Summary, mishaps: list[Mishap]) -> bool:
    """Return whether the study had runs, and all of them failed."""
    return bool(mishaps) and sum(each.status == "failed" for each in mishaps) == len(summary.runs)


def doubts_of(summary: Summary) -> list[str]:
    """Return the evaluations' warnings about the methods, which also open the reports."""
    findings = (EVALUATIONS[request.module].findings(request) for request in summary.requests)
    return [doubt for found in findings if found for doubt in found.doubts]


def summary_text(summary: Summary, mishaps: list[Mishap], doubts: Sequence[str] = ()) -> str:
    """Return the warnings, the runs that did not complete, and where the results are."""
    lines = [f"Warning: {note}" for note in (*summary.notes, *doubts)]
    if mishaps:
        runs = "run" if len(summary.runs) == 1 else "runs"
        lines.append(f"{len(mishaps):,} of {len(summary.runs):,} {runs} did not complete:")
        lines += _list_of(mishaps)
    if any(each.status == "failed" and not each.tried_again for each in mishaps):
        lines.append(
            "A run that failed through its own method is repeated only when its program or its "
            "settings change, or when you delete its chain_file, which failures.csv names."
        )
    if not every_run_failed(summary, mishaps):
        lines += [
            f"Results are in {PurePath(path).parent}; open {path}" for path in summary.reports
        ]
    # A program's message could hold characters that a terminal would obey.
    return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join([*lines, ""]))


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
