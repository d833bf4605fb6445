"""End the study: list the runs that failed or timed out, and say where the results are."""

from pathlib import Path

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.study.evaluation.summary import summary_of
from paralleldg.study.jobs.descriptions import read_description
from paralleldg.study.jobs.requests import Report


def main(descriptions: list[Path], output: Path) -> bool:
    """Print and save the summary of these reports, or raise an error if every run failed.

    Return True if any run or doubt is listed, so that every run of the study lists it again.
    """
    summary = summary_of([read_description(path, Report) for path in descriptions])
    print(summary.text, end="", flush=True)
    if summary.every_run_failed:
        raise InputError("Every run failed, so the study has no results.")
    write_text(output, summary.text)
    return summary.has_problems
