"""What a study's report says of the errors in the posterior, in a table and in words."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from paralleldg.errors import counted, some
from paralleldg.study.evaluation.contract import Findings
from paralleldg.study.evaluation.looks import in_words, series_styles
from paralleldg.study.evaluation.posterior_error.bias import FEWEST_EFFECTIVE, LEVEL, POWER
from paralleldg.study.evaluation.posterior_error.errors import UNUSABLE
from paralleldg.study.evaluation.tables import read_table, status_marks
from paralleldg.study.jobs.requests import Request

_HEADINGS = {
    "setting": "Data",
    "series": "Method",
    "verdict": "Test",
    "detectable": "Would detect",
    "largest_error": "Largest error",
    "worst_error": "In the worst run",
    "largest_disagreement": "Between seeds",
    "seconds": "Seconds",
    "reference": "Reference",
}
_TITLE = "The error of each method's whole chains"
_EXPLANATION = (
    "The test asks whether any edge's probability is further from the reference's than the Monte "
    f"Carlo errors of both explain. It accuses a correct method in at most about {LEVEL:.1%} of "
    f"studies. A bias of the size under Would detect, in any one edge, is found {POWER:.0%} of the "
    "time. The largest error is the worst distance of an edge's probability from the reference's. "
    "For a correct sampler it falls towards zero as the chains grow, and so does the difference "
    "between seeds. The errors are medians over the runs, except that of the worst run. An "
    "unsettled or failed reference, or none, gives no error."
)
_LARGE_ERROR = 0.1  # in an edge's probability: a run that is so far out is of little use
_OWN_POSTERIOR = "enumeration", "long run"  # the kinds of reference that the study finds itself


def findings(request: Request) -> Findings:
    """Return the table and the sentences for the evaluation `posterior_error`, from its files."""
    summary, errors, tests, edges = (
        _read(request, f"{name}.csv")
        for name in ("summary", "errors", "bias_tests", "biased_edges")
    )
    doubts, remarks = [*_disagreements(errors), *_without_reference(errors)], list[str]()
    for series, own in tests.groupby("series", sort=False):
        if own["verdict"].eq("biased").any():
            doubts.append(_bias(own, edges[edges["series"] == series]))
        elif own["largest_error"].max() > _LARGE_ERROR:
            doubts.append(_far_but_not_biased(own.loc[own["largest_error"].idxmax()].to_dict()))
        else:
            remarks += _no_bias(own)
            doubts += _untested(own)
    pooled = tests.groupby(["setting", "series"]).agg({"verdict": _tally, "detectable": "max"})
    summary = summary.join(pooled, on=["setting", "series"])
    summary["reference"] = summary["reference"].astype(object).fillna("none")
    summary["series"] += [status_marks(summary.loc[[index]]) for index in summary.index]
    rows = summary[list(_HEADINGS)].to_numpy().tolist()
    return Findings(_TITLE, _EXPLANATION, list(_HEADINGS.values()), rows, doubts, remarks)


def _read(request: Request, name: str) -> pd.DataFrame:
    """Read one of the evaluation's tables, with its settings and series named for a reader."""
    table = read_table(request.path(name))
    styles = series_styles(request.runs)
    table["series"] = [styles[series].label for series in table["series"]]
    table["setting"] = table["setting"].map(in_words)
    return table


def _tally(verdicts: pd.Series) -> str:
    """Sum up the verdicts on several data sets, as in "biased (2), no bias found (1)"."""
    counts = verdicts.value_counts().sort_index()
    return ", ".join(f"{verdict} ({count})" for verdict, count in counts.items())


def _data_set(row: dict[Any, Any]) -> str:
    return f"{row['setting']}, data seed {row['seed']}"


def _bias(tests: pd.DataFrame, edges: pd.DataFrame) -> str:
    """Say that a method is biased, in which edges and direction, and what may cause that."""
    worst = edges.loc[edges["difference"].abs().idxmax()].to_dict()
    there = edges[(edges["setting"] == worst["setting"]) & (edges["seed"] == worst["seed"])]
    named = [f"{row.source}-{row.target} ({row.difference:+.3f})" for row in there.itertuples()]
    sides = {"high": sum(edges["difference"] > 0), "low": sum(edges["difference"] < 0)}
    direction = " and ".join(
        f"too {side} for {counted(count, 'edge')}" for side, count in sides.items() if count
    )
    is_own = tests["reference"].isin(_OWN_POSTERIOR).all()
    fault, cause = "misses its posterior", "it samples another distribution"
    if not is_own:
        fault, cause = f"differs from {_name_of_reference(tests)}", "their distributions differ"
        if tests["reference_error"].eq(0).all():
            cause += ", or the reference is not exact and needs a file_error"
    return (
        f"{worst['series']} {fault} by more than Monte Carlo error explains, on "
        f"{tests['verdict'].eq('biased').sum()} of {counted(len(tests), 'data set')}. Its "
        f"probability is {direction}. The worst data set ({_data_set(worst)}) has "
        f"{some(named, 3)}. Either {cause}, or the chains share a trap. "
        "biased_edges.csv lists the edges."
    )


def _name_of_reference(tests: pd.DataFrame) -> str:
    """Name a reference that the user gave, for the middle of a sentence."""
    kind = tests["reference"].iloc[0]
    return "its reference file" if kind == "file" else f"its reference, {in_words(kind)},"


def _far_but_not_biased(test: dict[Any, Any]) -> str:
    """Say that a method is far from its reference, although the test cannot call that a bias."""
    size = f"{test['largest_error']:.2f} on the worst edge ({_data_set(test)})"
    if test["reference_samples"] < test["effective_samples"]:
        return (
            f"{test['series']} differs from its reference by {size}, but the reference is too "
            "imprecise to tell whether that is a bias. Run the reference for longer."
        )
    if test["is_chain"]:
        return (
            f"{test['series']} has not converged: its error is {size}, and it mixes too slowly to "
            "tell whether it is also biased. Run it for longer."
        )
    return (
        f"{test['series']} differs from its reference by {size}. It gives no chain, so only its "
        "seeds can show whether that is by chance. Give it ten values of mcmc_seed, and check "
        "that it uses them."
    )


def _no_bias(tests: pd.DataFrame) -> Iterator[str]:
    """Say that no bias was found, and what size of bias would have been, if there was a test."""
    if len(tested := tests["detectable"].dropna()):
        worst, usual = (math.ceil(100 * size) / 100 for size in (tested.max(), tested.median()))
        often = f", and on half of them so would one of {usual:.2f}" if usual < worst else ""
        yield (
            f"No bias was found in {tests['series'].iloc[0]}, on "
            f"{counted(len(tested), 'data set')}. A bias of {worst:.2f} in any edge would very "
            f"likely have been found{often}."
        )


def _untested(tests: pd.DataFrame) -> Iterator[str]:
    """Warn of the data sets on which a method or its reference mixed too slowly for a test."""
    if len(untested := tests[tests["detectable"].isna()]):
        slow = "it" if untested["effective_samples"].min() < FEWEST_EFFECTIVE else "its reference"
        yield (
            f"{tests['series'].iloc[0]} was not tested for bias on "
            f"{counted(len(untested), 'data set')}, since {slow} lacks {FEWEST_EFFECTIVE} "
            "effective samples of some edge. That needs longer chains, or about ten seeds of a "
            "method that gives no chain."
        )


def _without_reference(errors: pd.DataFrame) -> Iterator[str]:
    """Warn of each method whose reference cannot be used on some data sets."""
    lacking = errors[errors["reference"].isin(UNUSABLE)]
    for series, rows in lacking.groupby("series", sort=False):
        count = len(rows.drop_duplicates(["setting", "seed"]))
        why = "failed" if rows["reference"].eq("failed").any() else "did not settle"
        yield (
            f"{series} was not tested for bias on {counted(count, 'data set')}, since the run of "
            f"its reference {why}."
        )


def _disagreements(errors: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each method that has no reference, and whose seeds are far apart."""
    whole = errors[(errors["share"] == 1) & errors["largest_error"].isna()]
    gaps = whole.groupby(["series", "setting", "seed"])["largest_disagreement"].median()
    worst = gaps[gaps > _LARGE_ERROR].sort_values(ascending=False).reset_index()
    for row in worst.drop_duplicates("series").to_dict("records"):
        yield (
            f"{row['series']} has not converged: its chains differ from each other by "
            f"{row['largest_disagreement']:.2f} on the worst edge ({_data_set(row)}). Run it for "
            "longer."
        )
