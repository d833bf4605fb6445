"""What the tables of all evaluations share: their format, and the columns that name a run."""

from typing import Any

import pandas as pd

from paralleldg.chains.record import Record
from paralleldg.files import PathLike, atomic_path
from paralleldg.formats.data import observations_of
from paralleldg.formats.matrices import as_text
from paralleldg.study.jobs.requests import Dataset, Run

FEWEST_EFFECTIVE = 20  # a smaller effective sample size says only that the chain is too short


def write_table(path: PathLike, table: pd.DataFrame, numbered: bool = False) -> None:
    """Write a table as a CSV file in the manner of R.

    Missing values are NA. If `numbered`, an unnamed first column numbers the rows from 1. Text that
    a spreadsheet would run as a formula is escaped.
    """
    table = table.reset_index(drop=True).rename(columns=as_text)
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(as_text, na_action="ignore")
    table.index += 1
    with atomic_path(path) as scratch:
        table.to_csv(
            scratch, index=numbered, na_rep="NA", float_format="%.10g", lineterminator="\n"
        )


def read_table(path: PathLike) -> pd.DataFrame:
    """Read a table that `write_table` wrote. Names stay text, even if they look like numbers."""
    names = [
        "id",
        "series",
        "setting",
        "method",
        "first",
        "second",
        "source",
        "target",
        "reference",
    ]
    table = pd.read_csv(
        path, dtype=dict.fromkeys(names, str), na_values=["NA", ""], keep_default_na=False
    )
    for name in table.columns.intersection(names):
        table[name] = table[name].map(_unescaped, na_action="ignore")
    return table.drop(columns="Unnamed: 0", errors="ignore")


def read_cells(path: PathLike) -> pd.DataFrame:
    """Read a data set's cells as they are, with any gaps, and without any row of levels."""
    sheet = observations_of(path)
    cells = {
        column.label: [column.cell(row) or None for row in range(len(column.numbers))]
        if column.word_counts()
        else column.numbers
        for column in sheet.columns
    }
    return pd.DataFrame(cells)


def _unescaped(text: str) -> str:
    return text[1:] if as_text(text[1:]) == text else text


def setting_of(dataset: Dataset) -> dict[str, Any]:
    """Return Benchpress's three columns that name a data setting."""
    return {"adjmat": dataset.adjmat, "parameters": dataset.parameters, "data": dataset.data}


def about_method(run: Run) -> dict[str, Any]:
    """Return the columns that name a run's data set and its method."""
    data = setting_of(run.dataset) | {"setting": run.dataset.title, "seed": run.dataset.seed}
    return data | {"method": run.sampler, "engine": run.engine}


def about_chain(run: Run) -> dict[str, Any]:
    """Return the columns that tell one chain from another."""
    return {"id": run.id, "series": run.series, "mcmc_seed": run.mcmc_seed} | about_method(run)


def about_run(run: Run, record: Record) -> dict[str, Any]:
    """Return the columns that name a chain, give its prior and say how it ended."""
    status = run.status(record.footer.status, record.steps)
    return about_chain(run) | {"prior": run.prior, "status": status}


def tallies(groups: Any) -> dict[str, Any]:
    """Count the runs that timed out, failed or were short, in each group of a pandas `groupby`.

    The rows need the column "status". The result maps the name of each new column to its counts.
    """
    counted = {"n_timed_out": "timeout", "n_failed": "failed", "n_short": "short"}
    return {
        column: groups["status"].agg(
            lambda statuses, status=status: int((statuses == status).sum())
        )
        for column, status in counted.items()
    }


def status_marks(counted: pd.DataFrame, runs: str = "n_runs") -> str:
    """Return the marks, such as " (1 of 20 failed)", that a legend adds to a series' name.

    `counted` holds the series' rows, with the columns that `tallies` makes. Its column `runs`
    counts all the runs.
    """
    marks = {"n_timed_out": "timed out", "n_short": "short", "n_failed": "failed"}
    totals = counted[runs].sum()
    return "".join(
        f" ({mark})" if count == totals else f" ({count:,} of {totals:,} {mark})"
        for column, mark in marks.items()
        if (count := counted[column].sum())
    )
