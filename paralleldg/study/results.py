"""`paralleldg.load_study`, which opens a finished study, and the index that it reads."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.estimates import replay
from paralleldg.files import PathLike, user_path, write_json
from paralleldg.formats.data import read_labels
from paralleldg.graphs.pairs import as_matrix
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.evaluation.scoring.stops import probabilities_of
from paralleldg.study.evaluation.scoring.truth import read_ordered
from paralleldg.study.evaluation.tables import read_cells, read_table
from paralleldg.study.jobs.requests import Report

FORMAT_VERSION = 1
_INDEX = "index.json"
_FILES = "chain_file", "data_file", "graph_file"


@dataclass(frozen=True)
class StudyRun:
    """One method's run on one data set. Its matrices have the data's labels, in the data's order.

    Attributes:
        id: The algorithm's id in the config.
        series: The id, and the values of any keys that vary and change the chain.
        setting: The kind of data set: its graph, parameters and size.
        seed: The seed of the data set.
        mcmc_seed: The seed of the chain.
        status: "complete", "timeout", "short" or "failed".
        burnin_frac: The share of the chain that the tables drop, or the first of several.
        chain_file: The run's record. `data_file` and `graph_file` hold its data and true graph.
        vertices: The graph file's vertex for each column of the data, if their orders differ.
    """

    id: str
    series: str
    setting: str
    seed: int
    mcmc_seed: int
    status: str
    burnin_frac: float
    chain_file: Path = field(repr=False)
    data_file: Path = field(repr=False)
    graph_file: Path | None = field(repr=False)
    vertices: list[int] = field(repr=False)

    @property
    def edge_probabilities(self) -> pd.DataFrame:
        """The edge probabilities after the burn-in. A method that gives one graph has 0 and 1."""
        record = self._record()
        return self._labelled(as_matrix(probabilities_of(record, self.burnin_frac), record.order))

    @property
    def true_graph(self) -> pd.DataFrame | None:
        """The true graph as a Boolean matrix, with any arrow from row to column, or None."""
        return (
            self._labelled(read_ordered(self.graph_file, self.vertices))
            if self.graph_file
            else None
        )

    @property
    def data(self) -> pd.DataFrame:
        """The data set, with a row for each observation."""
        return read_cells(self.data_file)

    def trace(self, points: int = 2000) -> pd.DataFrame:
        """Return the chain's `score` and `size`, its number of edges, at evenly spaced steps.

        Args:
            points: The most steps to take. They cover the whole chain, burn-in included.

        Returns:
            A data frame whose index is the step.
        """
        record = self._record()
        steps = np.unique(replay.spaced_steps(record, 0.0, points))
        return pd.DataFrame(replay.trace(record, steps)._asdict()).set_index("step")

    def _record(self) -> Record:
        """Open the run's record, unless the run failed."""
        record = Record(self.chain_file)
        if record.footer.status == "failed":
            reason = record.footer.settings.get("reason", "")
            raise InputError(f"This run of '{self.series}' failed, so it has no result. {reason}")
        return record

    def _labelled(self, matrix: np.ndarray) -> pd.DataFrame:
        """Give a square matrix the data's labels."""
        labels = read_labels(self.data_file)
        return pd.DataFrame(matrix, labels, labels)


@dataclass(frozen=True)
class StudyResults:
    """The results of one benchmark setup, as `load_study` returns them.

    Attributes:
        title: The setup's title.
        tables: Its tables by their files' names, such as "chains", "ranking" and "pairwise". Those
            that score against a moral graph begin with "moral_".
        runs: Every run of a method on a data set, the failed ones too.
    """

    title: str
    tables: dict[str, pd.DataFrame]
    runs: list[StudyRun]

    def __repr__(self) -> str:
        return f"<Study '{self.title}': {len(self.runs):,} runs; tables {', '.join(self.tables)}>"


def load_study(folder: PathLike) -> StudyResults:
    """Open the results of a finished study.

    Args:
        folder: The folder of its report, `results/output/<title>`. The runs are read from the other
            folders of `results/`, so move or copy that as a whole.

    Raises:
        InputError: If the folder holds no finished study.
    """
    place = user_path(folder).resolve()
    if not (place / _INDEX).is_file():
        raise InputError(
            f"{folder} has no {_INDEX}. Give the folder results/output/<title> of a finished "
            "study. If an earlier release finished it, run it again, which repeats no chain."
        )
    index = json.loads((place / _INDEX).read_text(encoding="utf-8"))
    if index["format"] != FORMAT_VERSION:
        raise InputError(f"{folder} has format {index['format']}. Upgrade paralleldg to read it.")
    runs = [
        StudyRun(**run | {name: run[name] and (place / run[name]).resolve() for name in _FILES})
        for run in index["runs"]
    ]
    tables = {name: read_table(place / path) for name, path in index["tables"].items()}
    return StudyResults(index["title"], tables, runs)


def write_index(report: Report) -> None:
    """List a setup's tables and runs for `load_study`, with paths from the report's folder."""

    def relative(path: str | None) -> str | None:
        return path and os.path.relpath(path, report.folder)

    tables = {"failures": relative(report.failures_table), "jobs": relative(report.jobs_table)}
    for request in report.requests:
        files = (file for file in EVALUATIONS[request.module].tables if file.endswith(".csv"))
        tables |= {
            "moral_" * request.is_moral + Path(file).stem: relative(request.path(file))
            for file in files
        }
    runs = []
    for run in report.runs:
        dataset, footer = run.dataset, Record(run.chain_path).footer
        paths = map(relative, (run.chain_path, dataset.data_path, dataset.graph_path))
        about = {"id": run.id, "series": run.series, "setting": dataset.title, "seed": dataset.seed}
        about |= {"mcmc_seed": run.mcmc_seed, "status": run.status(footer.status, footer.steps)}
        about |= {"burnin_frac": run.burn_in, "vertices": dataset.graph_columns}
        runs.append(about | dict(zip(_FILES, paths, strict=True)))
    index = {"format": FORMAT_VERSION, "title": report.title, "tables": tables, "runs": runs}
    write_json(Path(report.folder, _INDEX), index)
