"""Measures each chain's error against its reference, as if it had stopped at several lengths.

An error is the distance of a chain's edge probabilities from the reference's. A disagreement is
their distance from those of a chain with another seed. Each is given as the largest and the mean
over all pairs.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paralleldg.arrays import Array
from paralleldg.chains.record import Record
from paralleldg.estimates.replay import span_after
from paralleldg.graphs.pairs import pair_count
from paralleldg.samplers.recording.occupancy import occupancies
from paralleldg.study.evaluation.gallery import Gallery
from paralleldg.study.evaluation.posterior_error.figures import draw_errors
from paralleldg.study.evaluation.scoring.chain import halved_lengths, probabilities_of, seconds_at
from paralleldg.study.evaluation.tables import about_run, tallies, write_table
from paralleldg.study.jobs.probabilities import Reference, read_reference
from paralleldg.study.jobs.requests import Request, Run

_FEWEST_STEPS = 10
_FEWEST_GRAPHS = 2_500  # in a part of a thinned chain: with fewer, the thinning is what shows
MEASURES = ["largest_error", "mean_error", "largest_disagreement", "mean_disagreement"]
_OF_REFERENCE = ["reference_largest_error", "reference_mean_error"]
_COLUMNS = ["share", "steps", "seconds", *MEASURES, "reference", *_OF_REFERENCE]


class Stop(NamedTuple):
    """The edge probabilities that a chain would have given, had it stopped after `steps`."""

    steps: int
    seconds: float
    probabilities: Array  # one for each pair


def posterior_error(request: Request, gallery: Gallery) -> None:
    """Write the tables and figures of the evaluation `posterior_error`."""
    table = pd.DataFrame([row for seeds in request.runs_by_series() for row in _rows(seeds)])
    table = table.astype(dict.fromkeys(["share", "seconds", *MEASURES, *_OF_REFERENCE], float))
    write_table(request.path("errors.csv"), table)
    write_table(request.path("summary.csv"), _summary(table))
    draw_errors(gallery, table, request.runs)


def stops_of(record: Record, burn_in: float) -> dict[float, Stop]:
    """Map each share 1, 1/2, 1/4, ... of a chain's length to its `Stop` at that length.

    Each stop drops the share `burn_in` of its own steps. A length below the whole chain's is left
    out if it has too few steps or, in a thinned chain, too few recorded graphs. A failed run has no
    stops.
    """
    if record.footer.status == "failed":
        return {}
    if not record.steps:
        return {1.0: Stop(0, record.footer.seconds, probabilities_of(record, 0.0))}
    stride = record.footer.counters.get("stride", 1)
    shortest = _FEWEST_GRAPHS * stride if stride > 1 else _FEWEST_STEPS
    ends = halved_lengths(record.steps)
    ends = [end for end in ends if end >= shortest or end == record.steps]
    spans = [span_after(burn_in, end) for end in ends]
    # The spans overlap. Replay the record once, in pieces, and add each piece to its spans.
    bounds = sorted(set(itertools.chain(*spans)))
    totals = np.zeros((len(spans), pair_count(record.order)))
    pieces = zip(itertools.pairwise(bounds), occupancies(record, bounds), strict=True)
    for (low, high), (pairs, share) in pieces:
        for total, (first, end) in zip(totals, spans, strict=True):
            if first <= low < end:
                total[pairs] += share * (high - low) / (end - first)
    return {
        0.5**halvings: Stop(end, seconds_at(record, end), total)
        for halvings, (end, total) in enumerate(zip(ends, totals, strict=True))
    }


def _rows(seeds: list[Run]) -> Iterator[dict[str, Any]]:
    """Yield a row of errors and disagreements for each stop of each run.

    The runs in `seeds` differ only in their chains' seeds. A failed run gets one row, with no
    measures.
    """
    first = seeds[0]
    records = [Record(run.chain_path) for run in seeds]
    chains = [stops_of(record, first.burn_in) for record in records]
    path = first.reference_path
    reference = read_reference(path, first.dataset.order) if path else None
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

    An unsettled reference, whose run failed its convergence check, gives no errors for the stop.
    """
    if reference is None:
        return {}
    standard_errors = reference.largest_error, reference.mean_error
    columns = {"reference": reference.kind} | dict(zip(_OF_REFERENCE, standard_errors, strict=True))
    if reference.kind == "unsettled":
        return columns
    errors = _distance(stop.probabilities, reference.probabilities)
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
