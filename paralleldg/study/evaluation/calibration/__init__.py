"""The evaluation `calibration`: how often the edges of each stated probability are true."""

from dataclasses import replace

from paralleldg.study.config.keys import Ids, Keys
from paralleldg.study.evaluation.contract import (
    Evaluation,
    OneObject,
    Planner,
    imported_later,
    note_unused_burn_ins,
)
from paralleldg.study.jobs.requests import Request


class Calibration(Keys):
    """The algorithms whose edge probabilities are to be checked against the true graphs."""

    ids: Ids


def _with_true_graphs(request: Request, planner: Planner, where: str) -> Request:
    """Keep only the runs whose data have a true graph, and warn if any are left out."""
    note_unused_burn_ins(request, planner)
    kept = tuple(run for run in request.runs if run.dataset.graph_path)
    if len(kept) < len(request.runs):
        planner.note("calibration leaves out the data that have no true graph.")
    return replace(request, runs=kept)


CALIBRATION = Evaluation(
    name="calibration",
    title="Calibration",
    form=OneObject(Calibration),
    evaluate=imported_later(f"{__name__}.bins", "calibration"),
    tables=("calibration.csv",),
    plan=_with_true_graphs,
)
