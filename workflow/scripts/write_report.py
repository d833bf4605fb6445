"""Write the report of one setup, and its tables of failed runs and of where each job ran."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from paralleldg.study.evaluation.mishaps import Mishap, mishaps_of
from paralleldg.study.evaluation.report import copy_featured, jobs_table, write_report
from paralleldg.study.evaluation.tables import write_table
from paralleldg.study.jobs.descriptions import read_description
from paralleldg.study.jobs.requests import Report
from paralleldg.study.results import write_index


def main(description: Path, output: Path) -> None:
    """Write `output`, which is report.html, and beside it the tables and report_figures/."""
    report = replace(read_description(description, Report), folder=str(output.parent))
    mishaps = mishaps_of(report.runs)
    jobs = jobs_table(report)
    write_table(report.failures_table, pd.DataFrame(mishaps, columns=Mishap._fields))
    write_table(report.jobs_table, jobs)
    write_index(report)
    copy_featured(report)
    write_report(report, mishaps, jobs)
