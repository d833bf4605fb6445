"""Measures each chain's error against its reference, as if it had stopped at several lengths.

An error is the distance of a chain's edge probabilities from the reference's. A disagreement is
their distance from those of a chain with another seed. Each is given as the largest and the mean
over all pairs. The whole chains of each data set are also pooled, and tested as `bias.py` says.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import read_probabilities
from paralleldg.graphs.pairs import edges_at
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.posterior_error.bias import (
    Estimate,
    Outcome,
    compare,
    estimate_from,
)
from paralleldg.study.evaluation.posterior_error.figures import draw_differences, draw_errors
from paralleldg.study.evaluation.scoring.stops import Stop, halved_lengths, stops_at
from paralleldg.study.evaluation.tables import about_method, about_run, tallies, write_table
from paralleldg.study.jobs.paths import RESULTS
from paralleldg.study.jobs.probabilities import read_reference
from paralleldg.study.jobs.requests import Request, Run

_FEWEST_STEPS = 10
_FEWEST_GRAPHS = 2_500  # in a part of a thinned chain: with fewer, the thinning is what shows
_MOST_DRAWN = 200  # pairs of one data set
UNUSABLE = "unsettled", "failed"  # the kinds of reference that give no errors
MEASURES = ["largest_error", "mean_error", "largest_disagreement", "mean_disagreement"]
_OF_REFERENCE = ["reference_largest_error", "reference_mean_error"]
_COLUMNS = ["share", "steps", "seconds", *MEASURES, "reference", *_OF_REFERENCE]
_TEST = ["setting", "series", "seed", "method", "engine", "reference", "verdict", "largest_error"]
_TEST += [
    "detectable",
    "biased_edges",
    "p_value",
    "effective_samples",
    "reference_samples",
    "reference_error",
    "is_chain",
]
_EDGE = ["setting", "series", "seed", "source", "target", "probability", "reference_probability"]
_EDGE += ["difference", "standard_error", "p_value"]


class Reference(NamedTuple):
    """What a method is compared with on one data set."""

    kind: str  # "enumeration", "long run", "file", one of `UNUSABLE`, or the series of other runs
    estimate: Estimate
    largest_error: float  # Monte Carlo standard errors, over all pairs
    mean_error: float


def posterior_error(request: Request, gallery: Gallery) -> None:
    """Write the tables and figures of the evaluation `posterior_error`."""
    groups = request.runs_by_series()
    data_sets = Counter(seeds[0].series for seeds in groups)
    errors, tests, edges, drawn = [], [], [], []
    for seeds in groups:
        run, records = seeds[0], [Record(each.chain_path) for each in seeds]
        reference = _reference_of(run, request.options["file_error"])
        errors += list(_rows(seeds, records, reference))
        method = estimate_from(records, run.burn_in) if reference else None
        if method and reference and reference.kind not in UNUSABLE:
            outcome = compare(method, reference.estimate, data_sets[run.series])
            about = about_method(run) | {"series": run.series}
            is_chain = any(record.steps for record in records)
            tests.append(about | _test_row(outcome, method, reference) | {"is_chain": is_chain})
            edges += [about | row for row in _edge_rows(outcome, method, run)]
            drawn.append((run, _drawn_pairs(outcome, method)))
    table = pd.DataFrame(errors)
    table = table.astype(dict.fromkeys(["share", "seconds", *MEASURES, *_OF_REFERENCE], float))
    write_table(request.path("errors.csv"), table)
    write_table(request.path("summary.csv"), _summary(table))
    write_table(request.path("bias_tests.csv"), pd.DataFrame(tests, columns=_TEST))
    write_table(request.path("biased_edges.csv"), pd.DataFrame(edges, columns=_EDGE))
    draw_differences(gallery, drawn)
    draw_errors(gallery, table, request.runs)


def _reference_of(run: Run, file_error: float) -> Reference | None:
    """Read a run's reference: one that the study found, a user's file, or other runs."""
    if others := run.reference_runs:
        estimate = estimate_from([Record(each.chain_path) for each in others], others[0].burn_in)
        if estimate is None:
            return Reference("failed", Estimate(np.empty(0)), np.nan, np.nan)
        if np.isnan(estimate.errors).all():  # one answer and no chain, so it stands as a file does
            estimate = Estimate(estimate.probabilities, file_error)
        errors = float(np.max(estimate.errors)), float(np.mean(estimate.errors))
        return Reference(others[0].series, estimate, *errors)
    if (path := run.reference_path) is None:
        return None
    if path.startswith(f"{RESULTS}/references/"):
        kind, probabilities, largest, mean = read_reference(path, run.dataset.order)
        return Reference(kind, Estimate(probabilities, largest), largest, mean)
    stated = read_probabilities(path, read_labels(run.dataset.data_path))
    return Reference("file", Estimate(stated, file_error), file_error, file_error)


def _test_row(outcome: Outcome, method: Estimate, reference: Reference) -> dict[str, Any]:
    """Return the columns of `bias_tests.csv` that say how one test came out."""
    verdict = "not tested" if np.isnan(outcome.detectable) else "no bias found"
    return {
        "reference": reference.kind,
        "verdict": "biased" if len(outcome.biased) else verdict,
        "largest_error": np.abs(outcome.differences).max(),
        "detectable": outcome.detectable,
        "biased_edges": len(outcome.biased),
        "p_value": outcome.p_values.min(),
        "effective_samples": method.effective,
        "reference_samples": reference.estimate.effective
        if reference.estimate.freedom < np.inf
        else None,
        "reference_error": reference.largest_error,
    }


def _edge_rows(outcome: Outcome, method: Estimate, run: Run) -> Iterator[dict[str, Any]]:
    """Yield a row of `biased_edges.csv` for each edge that a test names."""
    pairs = outcome.biased
    labels = read_labels(run.dataset.data_path) if len(pairs) else []
    for pair, (source, target) in zip(pairs, edges_at(pairs, run.dataset.order), strict=True):
        yield {
            "source": labels[source],
            "target": labels[target],
            "probability": method.probabilities[pair],
            "reference_probability": method.probabilities[pair] - outcome.differences[pair],
            "difference": outcome.differences[pair],
            "standard_error": outcome.errors[pair],
            "p_value": outcome.p_values[pair],
        }


def _drawn_pairs(outcome: Outcome, method: Estimate) -> pd.DataFrame:
    """Return what the figure of differences shows of the pairs that differ most."""
    pairs = np.argsort(-np.abs(outcome.differences))[:_MOST_DRAWN]
    differences = outcome.differences[pairs]
    columns = {"reference": method.probabilities[pairs] - differences, "difference": differences}
    columns |= {"error": outcome.errors[pairs], "is_biased": np.isin(pairs, outcome.biased)}
    return pd.DataFrame(columns).assign(is_tested=not np.isnan(outcome.detectable))


def stops_of(record: Record, burn_in: float) -> dict[float, Stop]:
    """Map each share 1, 1/2, 1/4, ... of a chain's length to its `Stop` at that length.

    Each stop drops the share `burn_in` of its own steps. A length below the whole chain's is left
    out if it has too few steps or, in a thinned chain, too few recorded graphs. A failed run has no
    stops.
    """
    if record.footer.status == "failed":
        return {}
    stride = record.footer.counters.get("stride", 1)
    lengths = halved_lengths(record.steps, _FEWEST_GRAPHS * stride if stride > 1 else _FEWEST_STEPS)
    return {0.5**halvings: stop for halvings, stop in enumerate(stops_at(record, burn_in, lengths))}


def _rows(
    seeds: list[Run], records: list[Record], reference: Reference | None
) -> Iterator[dict[str, Any]]:
    """Yield a row of errors and disagreements for each stop of each run.

    The runs in `seeds` differ only in their chains' seeds. A failed run gets one row, with no
    measures.
    """
    chains = [stops_of(record, seeds[0].burn_in) for record in records]
    for run, record, stops in zip(seeds, records, chains, strict=True):
        about = about_run(run, record) | dict.fromkeys(_COLUMNS)
        if not stops:
            yield about
        for share, stop in reversed(stops.items()):
            others = [each[share] for each in chains if each is not stops and share in each]
            row = about | {"share": share, "steps": stop.steps, "seconds": stop.seconds}
            yield row | _errors(stop, reference) | _disagreement(stop, others)


def _distance(first: Array, second: Array) -> tuple[float, float]:
    """Return the largest and the mean absolute difference between two sets of probabilities."""
    gaps = np.abs(first - second)
    return float(gaps.max()), float(gaps.mean())


def _errors(stop: Stop, reference: Reference | None) -> dict[str, Any]:
    """Return the columns with a stop's errors, and with the reference's kind and standard errors.

    A reference whose run failed, or failed its convergence check, gives no errors for the stop.
    """
    if reference is None:
        return {}
    standard_errors = reference.largest_error, reference.mean_error
    columns = {"reference": reference.kind} | dict(zip(_OF_REFERENCE, standard_errors, strict=True))
    if reference.kind in UNUSABLE:
        return columns
    errors = _distance(stop.probabilities, reference.estimate.probabilities)
    return columns | dict(zip(MEASURES[:2], errors, strict=True))


def _disagreement(stop: Stop, others: list[Stop]) -> dict[str, Any]:
    """Return the columns with a stop's distances from other seeds' stops, averaged over those."""
    distances = [_distance(stop.probabilities, other.probabilities) for other in others]
    return dict(zip(MEASURES[2:], np.mean(distances, axis=0), strict=True)) if others else {}


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    """Summarise the errors of the whole chains, in a row for each setting and series.

    A row has the medians over the seeds of data and sampler, and the worst error of any run.
    """
    whole = table[table["share"].fillna(1) == 1]
    groups = whole.groupby(["setting", "series", "method", "engine", "prior"], sort=False)
    summary = groups[["seconds", *MEASURES]].median()
    summary["worst_error"] = groups["largest_error"].max()
    summary["reference"] = groups["reference"].agg(lambda kinds: ", ".join(kinds.dropna().unique()))
    summary[_OF_REFERENCE] = groups[_OF_REFERENCE].max()
    return summary.assign(n_runs=groups.size(), **tallies(groups)).reset_index()
