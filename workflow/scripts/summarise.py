"""End the study: list the runs that failed or timed out, and say where the results are."""

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.study.evaluation.mishaps import mishaps_of
from paralleldg.study.evaluation.summary import doubts_of, every_run_failed, summary_text
from paralleldg.study.jobs.requests import Summary


def main(summary: Summary) -> bool:
    """Print and save the study's summary, or raise an error if every run failed.

    Return True if any run or doubt is listed, so that every run of the study lists it again.
    """
    mishaps, doubts = mishaps_of(summary.runs), doubts_of(summary)
    text = summary_text(summary, mishaps, doubts)
    print(text, end="", flush=True)
    if every_run_failed(summary, mishaps):
        raise InputError("Every run failed, so the study has no results.")
    write_text(summary.output, text)
    return bool(mishaps or doubts)
