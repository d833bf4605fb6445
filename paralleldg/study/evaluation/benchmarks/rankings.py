"""The tables that rank the methods of each setting, for a study's report and for LaTeX."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paralleldg.errors import counted
from paralleldg.files import write_text
from paralleldg.report.pages import format_cell
from paralleldg.study.evaluation.benchmarks import leads
from paralleldg.study.evaluation.benchmarks.paired import (
    against_leader,
    by_data_set,
    contenders,
    paired_table,
)
from paralleldg.study.evaluation.benchmarks.tables import collect, ranking_table
from paralleldg.study.evaluation.looks import in_words, series_styles
from paralleldg.study.evaluation.scoring.metrics import ACCURACY
from paralleldg.study.jobs.requests import Request

_SPEED = {
    "steps_mean": "Steps",
    "seconds_mean": "Seconds",
    "settle": "Seconds to settle",
    "ess_size_per_second_mean": "ESS per second",
}
_DETAILS = {
    "plateau": "Seconds to plateau",
    "mean_edges_mean": "Edges",
    "graph_acceptance_rate_mean": "Acceptance",
    "burnin_frac": "Share dropped as burn-in",
    "n_runs": "Runs",
    "prior": "Prior",
    "engine": "Engine",
    "ran_in": "Ran in",
}
_MISHAPS = {"n_timed_out": "Timed out", "n_short": "Short", "n_failed": "Failed"}
_IN_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


class Cell(NamedTuple):
    """One cell of a table that the reader can sort."""

    text: str
    number: float | None = None  # what it sorts by, unless it is text or missing
    has_bar: bool = False
    is_text: bool = False


class Table(NamedTuple):
    """A table's headings, and its rows of cells."""

    headings: list[str]
    rows: list[list[Cell]]


class Ranking(NamedTuple):
    """All that the report shows of the methods in one setting."""

    setting: str
    sentences: list[str]  # on which method leads; none without a true graph
    main: Table
    speed: Table
    details: Table
    paired: Table  # the leader against each other method
    paired_title: str
    printed: Table  # for a paper: each mean with its standard error
    data_sets: int


def rankings(request: Request) -> list[Ranking]:
    """Return the ranking of each setting of the evaluation `benchmarks`."""
    chains = collect(request.runs).chains
    table, paired = ranking_table(chains), paired_table(chains)
    styles = series_styles(request.runs)
    table["contender"] = contenders(table)
    table["label"] = [
        styles[series].label + in_words(name.removeprefix(series))
        for series, name in zip(table["series"], table["contender"], strict=True)
    ]
    said = leads.sentences(table, paired)
    data_sets = by_data_set(chains).groupby(["setting", "contender"])
    pooled = data_sets[list(ACCURACY)].sem().add_suffix("_error")
    for name in ("plateau", "settle"):
        pooled[name] = np.exp(data_sets[f"log_seconds_to_{name}"].mean())
    pooled["data_sets"] = data_sets.size()
    table = table.join(pooled, on=["setting", "contender"])
    table.loc[table["steps_mean"] == 0, ["burnin_frac", "steps_mean"]] = None  # it is no chain
    accuracy = {f"{name}_mean": each for name, each in ACCURACY.items()}
    main = {column: each.heading for column, each in accuracy.items() if each.is_headline}
    others = {column: each.heading for column, each in accuracy.items() if column not in main}
    mishaps = {name: heading for name, heading in _MISHAPS.items() if table[name].any()}
    printed = main | {"brier_mean": "Brier score", "seconds_mean": "Seconds"} | mishaps
    return [
        Ranking(
            in_words(setting),
            said[setting],
            _table(rows, main | mishaps),
            _table(rows, _SPEED),
            _table(rows, others | _DETAILS),
            *_leader_table(rows, paired, setting),
            _table(rows, printed, with_errors=True),
            int(rows["data_sets"].max()),
        )
        for setting, rows in table.groupby("setting", sort=False)
    ]


def _table(rows: pd.DataFrame, headings: dict[str, str], with_errors: bool = False) -> Table:
    """Return each method's cells in these columns. A column that no method has is left out."""
    shown = {"label": "Method"} | {
        name: heading for name, heading in headings.items() if rows[name].notna().any()
    }
    cells = [[_cell(row, name, with_errors) for name in shown] for row in rows.to_dict("records")]
    return Table(list(shown.values()), cells)


def _cell(row: dict[Any, Any], name: str, with_error: bool) -> Cell:
    """Return the cell of one column. An effective sample size says if it cannot be believed."""
    value, metric = row[name], name.removesuffix("_mean")
    if isinstance(value, str):
        return Cell(value, is_text=True)
    if pd.isna(value):
        return Cell(format_cell(None))
    text = format_cell(round(value) if metric == "steps" else value)
    if metric == "ess_size_per_second" and row["n_ess_unreliable"]:
        text += " (unreliable)"
    if with_error and not pd.isna(error := row.get(f"{metric}_error")):
        decimals = len(text.partition(".")[2])
        text += f" ({error:.1e})" if "e" in text else f" ({error:,.{decimals}f})"
    return Cell(text, float(value), metric in ACCURACY and ACCURACY[metric].is_headline)


def _leader_table(rows: pd.DataFrame, paired: pd.DataFrame, setting: str) -> tuple[Table, str]:
    """Return the paired comparisons of a setting's most accurate method, and their title."""
    metric = leads.accuracy_metric(paired, setting)
    pairs = against_leader(paired, setting, metric).to_dict("records")
    labels = dict(zip(rows["contender"], rows["label"], strict=True))
    cells = [
        [
            Cell(labels[pair["second"]], is_text=True),
            Cell(f"{pair['difference']:.4f}", pair["difference"]),
            Cell(format_cell(None))
            if pd.isna(pair["lower"])
            else Cell(f"{pair['lower']:.4f} to {pair['upper']:.4f}", pair["lower"]),
            Cell(str(pair["wins"]), pair["wins"]),
            Cell(str(ties := pair["datasets"] - pair["wins"] - pair["losses"]), ties),
            Cell(str(pair["losses"]), pair["losses"]),
        ]
        for pair in pairs
    ]
    leader = labels[pairs[0]["first"]] if pairs else ""
    title = f"The {ACCURACY[metric].heading} of {leader}, less that of each other method"
    return Table(["Method", "Difference", "95% interval", "Wins", "Ties", "Losses"], cells), title


def write_latex(request: Request) -> None:
    """Write `ranking.tex` and `pairwise.tex`, each with a table for each setting."""
    ranked, paired = [], []
    for each in rankings(request):
        over = counted(each.data_sets, "data set")
        caption = f"{each.setting}. Means over {over}, with any standard errors in brackets."
        if "Failed" in each.printed.headings:
            values = (
                f"{metric.heading} {metric.of_failure:g}"
                for metric in ACCURACY.values()
                if metric.heading in each.printed.headings
            )
            caption += f" A failed run counts as: {', '.join(values)}."
        ranked.append(_in_latex(each.printed, caption))
        if each.paired.rows:
            caption = f"{each.setting}. {each.paired_title}, with paired t intervals. Wins are the"
            paired.append(_in_latex(each.paired, f"{caption} data sets on which it is better."))
    # The tables use the rules of the package booktabs, or plain rules if that is not loaded.
    rules = "".join(
        f"\\providecommand{{\\{at}rule}}{{\\hline}}\n" for at in ("top", "mid", "bottom")
    )
    write_text(request.path("ranking.tex"), "\n".join([rules, *ranked]))
    write_text(request.path("pairwise.tex"), "\n".join([rules, *paired]))


def _in_latex(table: Table, caption: str) -> str:
    """Write a table as a LaTeX float. Users' text stays text."""

    def escaped(text: str) -> str:
        return text.translate(str.maketrans(_IN_LATEX))

    def cell(each: Cell) -> str:
        text = escaped(each.text).replace("\N{EN DASH}", "--")
        return f"{{{text}}}" if each.is_text else re.sub(r"(?<!\S)-(?=\d)", "$-$", text)

    lines = [
        r"\begin{table}[!htbp]",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{escaped(caption)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(table.headings) - 1)}}}",
        r"\toprule",
        " & ".join(map(escaped, table.headings)) + r" \\",
        r"\midrule",
        *(" & ".join(map(cell, row)) + r" \\" for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""])
