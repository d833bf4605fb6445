"""Running another program as a generator, and checking what it drew."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from paralleldg.errors import InputError
from paralleldg.formats.data import read_labels
from paralleldg.formats.matrices import matching_places, read_arrows, read_matrix, write_matrix
from paralleldg.simulation.gaussian import standardised
from paralleldg.simulation.networks import parents_first
from paralleldg.study.evaluation.tables import read_cells
from paralleldg.study.jobs.chains import Command
from paralleldg.study.modules.fixed_parameters import read_parameters
from paralleldg.study.run.external import run_command, scratch_for
from paralleldg.study.run.failures import RunFailed


def generate(
    command: Command, files: Mapping[str, Path], seed: int, expected: dict[str, Any], result: Path
) -> None:
    """Run a generator, and move its file to `result`. Raise `InputError` if it is of no use.

    `expected` has the file's "stage", such as "graph", and its "order". A graph may be "directed",
    parameters may have a "kind" by which to check them, and data may have to be "standardized".
    """
    with scratch_for(command, result) as (scratch, output):
        try:
            ended = run_command(command, files, {"seed": seed}, scratch, output)
            if not output.is_file():
                raise ended.failure("The command ended without writing its output.")
        except RunFailed as failure:
            raise InputError(
                f"The generator of the {expected['stage']} failed. {failure}"
            ) from None
        if expected["stage"] == "graph":
            _check_graph(output, expected["order"], expected["directed"])
        elif expected["stage"] == "data":
            _check_data(output, read_labels(files["graph"]), expected["standardized"])
        elif kind := expected.get("kind"):
            labels = read_parameters(output, files["graph"], kind).labels
            written, matrix = read_matrix(output)
            places = matching_places(output, labels, written)
            write_matrix(output, labels, matrix[places][:, places])
        output.replace(result)


def _check_graph(path: Path, order: int, is_directed: bool) -> None:
    """Check a drawn graph's size and arrows, and write it again as plain 0 and 1."""
    labels, graph = read_arrows(path)
    if len(labels) != order:
        raise InputError(
            f"The generator drew a graph on {len(labels)} vertices, and not on {order}. "
            'Give that number as the key "variables".'
        )
    if (arrows := graph & ~graph.T).any() and not is_directed:
        raise InputError(
            'The generator drew arrows. Add "directed": true to it, or write a symmetric matrix.'
        )
    parents_first(arrows)  # it refuses a cycle
    write_matrix(path, labels, graph.astype("int8"))


def _check_data(path: Path, labels: list[str], standardized: bool) -> None:
    """Check a drawn data set's width, put its columns in the graph's order, and standardise it."""
    written = read_labels(path)
    if len(written) != len(labels):
        raise InputError(f"The generator drew {len(written)} columns for {len(labels)} vertices.")
    if len(pd.read_csv(path, nrows=2)) < 2:
        raise InputError("The generator drew fewer than two rows.")
    places = matching_places(path, labels, written)
    if standardized or places != sorted(places):
        cells = (
            read_cells(path)
            if standardized
            else pd.read_csv(path, dtype=str, keep_default_na=False)
        )
        values = cells.iloc[:, places].to_numpy()
        write_matrix(
            path,
            [written[place] for place in places],
            standardised(values) if standardized else values,
        )
