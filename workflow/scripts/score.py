"""Compute the metrics of one chain, against the true graph if there is one."""

from pathlib import Path

from paralleldg.chains.record import Record
from paralleldg.files import write_json
from paralleldg.study.evaluation.scoring.chain import score_chain
from paralleldg.study.evaluation.scoring.truth import read_ordered
from paralleldg.study.jobs.requests import Estimator


def main(
    chain: Path,
    estimators: list[Estimator],
    vertices: list[int],
    output: Path,
    graph: Path | None = None,
    counts_steps: bool = True,
    moral: bool = False,
) -> None:
    """Write the JSON file that the evaluation `benchmarks` reads.

    Each estimator turns the chain into one graph, which is one point of a ROC curve. `vertices` has
    the graph's vertex for each column of the data, and is empty if their orders are the same.
    `counts_steps` is false if the index of a program's trajectory may count something else.
    With `moral`, the truth is the moral graph of a directed `graph`.
    """
    truth = read_ordered(graph, vertices) if graph else None
    write_json(output, score_chain(Record(chain), truth, estimators, counts_steps, moral))
