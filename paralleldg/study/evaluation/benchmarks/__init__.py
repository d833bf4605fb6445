"""The evaluation `benchmarks`: tables, ROC curves, acceptance rates and timings."""

import re
from dataclasses import replace

from pydantic import Field

from paralleldg.errors import InputError
from paralleldg.study.config.keys import Ids, Keys, Real
from paralleldg.study.evaluation.benchmarks.tables import TABLES
from paralleldg.study.evaluation.contract import Evaluation, OneObject, Planner, imported_later
from paralleldg.study.jobs.requests import Request


class Benchmarks(Keys):
    """The algorithms to compare with the true graph, and how to draw their ROC curves."""

    ids: Ids
    filename_prefix: str = Field("", description="Text that begins each file's name.")
    show_seed: bool = Field(False, description="Mark single runs by their seeds.")
    errorbar: bool = Field(True, description="Draw vertical bars from the 5% to the 95% quantile.")
    errorbarh: bool = Field(False, description="Draw such bars horizontally.")
    scatter: bool = Field(True, description="Draw single runs as faint dots.")
    path: bool = Field(True, description="Join the points by lines.")
    text: bool = Field(False, description="Label each point with its setting.")
    xlim: tuple[Real, Real] | None = Field(
        None, description="The range of false edges per true edge to show."
    )
    ylim: tuple[Real, Real] | None = Field(
        None, description="The range of the vertical axis of those figures."
    )


def _with_prefix(request: Request, planner: Planner, where: str) -> Request:
    """Give the request its checked `filename_prefix`, and the config that it saves a copy of.

    The prefix goes before the name of each file that the evaluation writes.
    """
    prefix = request.options["filename_prefix"]
    parts = prefix.removesuffix("/").split("/") if prefix else []
    if not all(re.fullmatch(r"\w[\w .+=,-]*", part) for part in parts):
        raise InputError(
            f"Config: {where}.filename_prefix is '{prefix}'. Use letters, digits and "
            "._- in names that stay inside the output folder."
        )
    return replace(request, prefix=prefix, config=planner.raw_config)


def _against_moral_graphs(request: Request, planner: Planner) -> list[Request]:
    """Ask for the same again with the moral graphs as the truth, if some method is undirected."""
    datasets = tuple(
        replace(each, title=f"{each.title}, moral graph", is_moral=True)
        for each in request.datasets
        if each.has_moral
    )
    if not datasets or all(run.is_directed for run in request.runs):
        return []
    names = dict.fromkeys(run.id for run in request.runs)
    runs = tuple(run for name in names for data in datasets for run in planner.runs(name, data))
    return [replace(request, prefix=f"{request.prefix}moral_graph/", datasets=datasets, runs=runs)]


BENCHMARKS = Evaluation(
    name="benchmarks",
    title="Accuracy, acceptance and time",
    form=OneObject(Benchmarks),
    evaluate=imported_later(f"{__name__}.figures", "benchmarks"),
    reads=lambda request: [run.scores_path for run in request.runs],
    tables=(*TABLES, "ranking.tex", "pairwise.tex"),
    plan=_with_prefix,
    sequels=_against_moral_graphs,
    rankings=imported_later(f"{__name__}.rankings", "rankings"),
)
