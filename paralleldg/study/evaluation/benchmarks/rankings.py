"""The rankings in a study's report: a table for each setting, and a sentence on what it shows."""

from typing import Any, NamedTuple

import pandas as pd

from paralleldg.errors import counted
from paralleldg.report.pages import format_cell
from paralleldg.study.evaluation.benchmarks.tables import collect, ranking_table
from paralleldg.study.evaluation.looks import in_words, series_styles
from paralleldg.study.evaluation.scoring.metrics import ACCURACY
from paralleldg.study.jobs.requests import Request

_DETAILS = {
    "auc_std": "AUC s.d.",
    "mean_edges_mean": "Edges",
    "graph_acceptance_rate_mean": "Acceptance",
    "ess_size_per_second_mean": "ESS per second",
    "n_runs": "Runs",
    "prior": "Prior",
    "engine": "Engine",
}
_MISHAPS = {"n_timed_out": "Timed out", "n_short": "Short", "n_failed": "Failed"}


class Cell(NamedTuple):
    """One cell of a table that the reader can sort."""

    text: str
    number: float | None = None  # what it sorts by, unless it is text or missing
    has_bar: bool = False
    is_text: bool = False


class Ranking(NamedTuple):
    """The ranking of the methods in one setting. Each table is its headings, and then its rows."""

    setting: str
    outcome: str | None  # a sentence; None without a true graph
    main: tuple[list[str], list[list[Cell]]]
    details: tuple[list[str], list[list[Cell]]]


def rankings(request: Request) -> list[Ranking]:
    """Return the ranking of each setting of the evaluation `benchmarks`.

    The columns for incomplete runs, the burn-in and the place of running appear only if they have
    something to show.
    """
    table = ranking_table(collect(request.runs).chains)
    styles = series_styles(request.runs)
    table["method"] = [styles[series].label for series in table["series"]]
    main = {"method": "Method"} | {f"{name}_mean": each.heading for name, each in ACCURACY.items()}
    main["seconds_mean"] = "Seconds"
    main |= {name: heading for name, heading in _MISHAPS.items() if table[name].any()}
    if table["burnin_frac"].nunique() > 1:
        main["burnin_frac"] = "Burn-in"
        has_several = table.groupby("series")["burnin_frac"].transform("nunique") > 1
        table.loc[has_several, "method"] += table["burnin_frac"].map(", burn-in {:g}".format)
    details = {"method": "Method"} | _DETAILS
    if table["ran_in"].notna().any():
        details["ran_in"] = "Ran in"
    return [
        Ranking(in_words(str(setting)), _outcome(rows), _table(rows, main), _table(rows, details))
        for setting, rows in table.groupby("setting", sort=False)
    ]


def _table(rows: pd.DataFrame, headings: dict[str, str]) -> tuple[list[str], list[list[Cell]]]:
    """Return the headings and the cells of these columns."""
    cells = [[_cell(row, name) for name in headings] for row in rows.to_dict("records")]
    return list(headings.values()), cells


def _cell(row: dict[Any, Any], name: str) -> Cell:
    """Return the cell of one column. An effective sample size says if it cannot be believed."""
    value = row[name]
    if isinstance(value, str):
        return Cell(value, is_text=True)
    is_unreliable = name == "ess_size_per_second_mean" and row["n_ess_unreliable"]
    text = format_cell(value) + (" (unreliable)" if is_unreliable else "")
    return (
        Cell(text)
        if pd.isna(value)
        else Cell(text, float(value), name.removesuffix("_mean") in ACCURACY)
    )


def _with_auc(row: dict[Any, Any]) -> str:
    """Return a method's name and its mean AUC, and say if that mean leaves out failed runs."""
    failed = f", without {counted(row['n_failed'], 'failed run')}" if row["n_failed"] else ""
    return f"{row['method']} ({row['auc_mean']:.2f}{failed})"


def _outcome(rows: pd.DataFrame) -> str | None:
    """Say which methods have the highest and the lowest mean AUC, and if the lead could be chance.

    The lead is judged against two standard errors, as if the methods' runs were independent.
    """
    ranked = rows.dropna(subset="auc_mean").to_dict("records")
    if not ranked:
        return None
    named = [_with_auc(row) for row in ranked]
    if len(ranked) == 1:
        return f"the only mean AUC is that of {named[0]}."
    first, second = ranked[:2]
    variance = sum(
        row["auc_std"] ** 2 / (row["n_runs"] - row["n_failed"]) for row in (first, second)
    )
    is_clear = first["auc_mean"] - second["auc_mean"] > 2 * variance**0.5
    doubt = "" if is_clear else f", but its lead over {named[1]} could be chance"
    lowest = f" {named[-1]} has the lowest." if is_clear or len(ranked) > 2 else ""
    return f"{named[0]} has the highest mean AUC{doubt}.{lowest}"
