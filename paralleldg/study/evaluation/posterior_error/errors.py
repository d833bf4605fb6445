"""Measures each chain's error against its reference, as if it had stopped at several lengths."""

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
from paralleldg.study.evaluation.scoring.chain import probabilities_of, seconds_at
from paralleldg.study.evaluation.tables import about_run, tallies, write_table
from paralleldg.study.jobs.reference_files import Reference, read_reference
from paralleldg.study.jobs.requests import Request, Run

_HALVINGS, _FEWEST_STEPS = 10, 10
_FEWEST_GRAPHS = 2_500  # in a part of a thinned chain: with fewer, the thinning is what shows
MEASURES = ["largest_error", "mean_error", "largest_disagreement", "mean_disagreement"]
_OF_REFERENCE = ["reference_largest_error", "reference_mean_error"]
_COLUMNS = ["share", "steps", "seconds", *MEASURES, "reference", *_OF_REFERENCE]


class Stop(NamedTuple):
    """What a chain would have given, had it ended there."""

    steps: int
    seconds: float
    probabilities: Array


def posterior_error(request: Request, gallery: Gallery) -> None:
    table = pd.DataFrame([row for seeds in request.runs_by_series() for row in _rows(seeds)])
    table = table.astype(dict.fromkeys(["share", "seconds", *MEASURES, *_OF_REFERENCE], float))
    write_table(request.path("errors.csv"), table)
    write_table(request.path("summary.csv"), _summary(table))
    draw_errors(gallery, table, request.runs)


def stops_of(record: Record, burn_in: float) -> dict[float, Stop]:
    """Map 1, 1/2, 1/4, ... to the stop at that share of the chain's length."""
    if record.footer.status == "failed":
        return {}
    if not record.steps:
        return {1.0: Stop(0, record.footer.seconds, probabilities_of(record, 0.0))}
    stride = record.footer.counters.get("stride", 1)
    shortest = _FEWEST_GRAPHS * stride if stride > 1 else _FEWEST_STEPS
    ends = [record.steps >> halvings for halvings in range(_HALVINGS + 1)]
    ends = [end for end in ends if end >= shortest or end == record.steps]
    spans = [span_after(burn_in, end) for end in ends]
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
    """The runs differ only in their seeds."""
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
    gaps = np.abs(first - second)
    return float(gaps.max()), float(gaps.mean())


def _errors(stop: Stop, reference: Reference | None) -> dict[str, Any]:
    if reference is None:
        return {}
    own = reference.largest_error, reference.mean_error
    found = {"reference": reference.kind} | dict(zip(_OF_REFERENCE, own, strict=True))
    if reference.kind == "unsettled":
        return found
    errors = _distance(stop.probabilities, reference.probabilities)
    return found | dict(zip(MEASURES[:2], errors, strict=True))


def _disagreement(stop: Stop, others: list[Stop]) -> dict[str, Any]:
    """The distance from another seed, as the mean over those seeds."""
    distances = [_distance(stop.probabilities, other.probabilities) for other in others]
    return dict(zip(MEASURES[2:], np.mean(distances, axis=0), strict=True)) if others else {}


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    """The whole chains: medians over the seeds of data and sampler, and the worst error."""
    whole = table[table["share"].fillna(1) == 1]
    groups = whole.groupby(["setting", "series", "method", "engine", "prior"], sort=False)
    summary = groups[["seconds", *MEASURES]].median()
    summary["worst_error"] = groups["largest_error"].max()
    summary["reference"] = groups["reference"].agg(lambda kinds: ", ".join(kinds.dropna().unique()))
    summary[_OF_REFERENCE] = groups[_OF_REFERENCE].max()
    return summary.assign(n_runs=groups.size(), **tallies(groups)).reset_index()
