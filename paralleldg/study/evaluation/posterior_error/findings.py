"""What a study's report says of the errors in the posterior, in a table and in words."""

from typing import Any, NamedTuple

import pandas as pd

from paralleldg.study.evaluation.looks import in_words, series_styles
from paralleldg.study.jobs.requests import Request

_HEADINGS = {
    "setting": "Data",
    "series": "Method",
    "largest_error": "Largest error",
    "largest_disagreement": "Between seeds",
    "seconds": "Seconds",
}
_LARGE_ERROR = 0.1  # in an edge's probability; a smaller one draws no remark
_BEYOND_CHANCE = 3  # times the difference between seeds, and the reference's own standard error


class Findings(NamedTuple):
    """The errors of whole chains, as medians over their runs."""

    headings: list[str]
    rows: list[list[Any]]
    doubts: list[str]  # a sentence or two on each method that seems to miss its posterior


def findings(request: Request) -> Findings:
    """Return the table and the doubts for the evaluation `posterior_error`, from its summary."""
    text = dict.fromkeys(["setting", "series"], str)
    table = pd.read_csv(request.path("summary.csv"), converters=text)
    styles = series_styles(request.runs)
    table["series"] = [styles[series].label for series in table["series"]]
    table["setting"] = table["setting"].map(in_words)
    noise = table[["largest_disagreement", "reference_largest_error"]].max(axis=1).fillna(0)
    is_doubted = table["largest_error"] > (_BEYOND_CHANCE * noise).clip(lower=_LARGE_ERROR)
    doubts = [_doubt(row) for row in table[is_doubted].to_dict("records")]
    return Findings(list(_HEADINGS.values()), table[list(_HEADINGS)].to_numpy().tolist(), doubts)


def _doubt(row: dict[Any, Any]) -> str:
    """Say that a method is far from its posterior, and what its seeds show of the cause."""
    miss = (
        f"{row['setting']}: {row['series']} misses its posterior, by {row['largest_error']:.2f} on "
        "the worst edge."
    )
    if pd.isna(row["largest_disagreement"]):
        return f"{miss} Run two seeds, to see whether its chains are merely too short."
    return (
        f"{miss} Its seeds agree to {row['largest_disagreement']:.2f}, so either it samples "
        "another distribution, or its chains share a trap."
    )
