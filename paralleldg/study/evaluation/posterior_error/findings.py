"""What a study's report says of the errors in the posterior, in a table and in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from paralleldg.study.evaluation.contract import Findings
from paralleldg.study.evaluation.looks import in_words, series_styles
from paralleldg.study.evaluation.tables import status_marks
from paralleldg.study.jobs.requests import Request

_HEADINGS = {
    "setting": "Data",
    "series": "Method",
    "largest_error": "Largest error",
    "worst_error": "In the worst run",
    "largest_disagreement": "Between seeds",
    "seconds": "Seconds",
    "reference": "Reference",
}
_TITLE = "The error of each method's whole chains"
_EXPLANATION = (
    "The largest error is the worst distance of an edge's probability from its true posterior "
    "probability, which the reference gives. For a correct sampler it falls towards zero as the "
    "chains grow, and so does the difference between seeds. The numbers are medians over the runs, "
    "except that of the worst run. An unsettled reference, or none, gives no error."
)
_LARGE_ERROR = 0.1  # in an edge's probability; a smaller one draws no remark
_BEYOND_CHANCE = 3  # times the difference between seeds, and the reference's own standard error


def findings(request: Request) -> Findings:
    """Return the table and the doubts for the evaluation `posterior_error`, from its files."""
    summary = _read(request, "summary.csv")
    summary["series"] += [status_marks(summary.loc[[index]]) for index in summary.index]
    summary["reference"] = summary["reference"].replace("", "none")
    rows = summary[list(_HEADINGS)].to_numpy().tolist()
    doubts = list(_doubts(_read(request, "errors.csv")))
    return Findings(_TITLE, _EXPLANATION, list(_HEADINGS.values()), rows, doubts)


def _read(request: Request, name: str) -> pd.DataFrame:
    """Read one of the evaluation's tables, with its settings and series named for a reader."""
    texts = dict.fromkeys(["setting", "series", "reference"], str)
    table = pd.read_csv(request.path(name), converters=texts)
    styles = series_styles(request.runs)
    table["series"] = [styles[series].label for series in table["series"]]
    table["setting"] = table["setting"].map(in_words)
    return table


def _doubts(errors: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each method whose whole chains have a large error on some data set.

    It quotes one data set: the worst of those on which chance cannot explain the error, or else the
    worst of all. Without a reference, the difference between seeds stands in for the error.
    """
    measures = ["largest_error", "largest_disagreement", "reference_largest_error"]
    whole = errors[errors["share"] == 1].groupby(["series", "setting", "seed"], sort=False)
    table = whole[measures].median().reset_index()
    least = (_BEYOND_CHANCE * table["reference_largest_error"]).clip(lower=_LARGE_ERROR)
    disagree = table["largest_error"].isna() & (table["largest_disagreement"] > _LARGE_ERROR)
    table = table[(table["largest_error"] > least) | disagree]
    by_chance = table["largest_error"] <= _BEYOND_CHANCE * table["largest_disagreement"]
    table = table.assign(by_chance=by_chance | table["largest_error"].isna())
    worst_first = table.sort_values(["by_chance", *measures[:2]], ascending=[True, False, False])
    yield from map(_doubt, worst_first.drop_duplicates("series").to_dict("records"))


def _doubt(row: dict[Any, Any]) -> str:
    """Say that a method is far from its posterior, and what its seeds show of the cause."""
    gap = row["largest_disagreement"]
    data = f"{row['setting']}, data seed {row['seed']}"
    if pd.isna(row["largest_error"]):
        return (
            f"{row['series']} has not converged: its chains differ from each other by {gap:.2f} on "
            f"the worst edge ({data}). Run it for longer."
        )
    size = f"{row['largest_error']:.2f} on the worst edge ({data})"
    if row["by_chance"]:
        return (
            f"{row['series']} has not converged: its error is {size}, and its chains differ from "
            f"each other by {gap:.2f}. Run it for longer."
        )
    miss = f"{row['series']} misses its posterior, by {size}."
    if pd.isna(gap):
        return f"{miss} Give it two values of mcmc_seed, to see whether it is merely too short."
    if gap == 0:
        return (
            f"{miss} Its chains give the same answer exactly. If it is random, check that it uses "
            "mcmc_seed. If not, it may have another prior or model."
        )
    return (
        f"{miss} Its chains agree with each other to {gap:.2f}, so either it samples another "
        "distribution, or its chains share a trap."
    )
