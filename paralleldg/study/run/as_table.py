"""Running our samplers on a study's data as `paralleldg sample` runs them on a user's table."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.analysis.arguments.problem import ModelOptions, set_problem
from paralleldg.analysis.posterior import estimates_of
from paralleldg.analysis.sampling import needs_complete_data, sample
from paralleldg.chains.driver import DEFAULT_TOLERANCE, scratch_chain
from paralleldg.chains.record import Record, begin_record, end_record
from paralleldg.chains.recorder import record_graph
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.errors import InputError, InputWarning
from paralleldg.files import atomic_path
from paralleldg.formats.data import read_labels
from paralleldg.graphs.pairs import edges_at
from paralleldg.samplers.recording.events import events_of
from paralleldg.samplers.registry import resolve
from paralleldg.study.jobs.chains import ChainSpec
from paralleldg.study.jobs.probabilities import packed
from paralleldg.study.run.failures import RunFailed
from paralleldg.tables.options import Reading


def run_as_table(spec: ChainSpec, data: Path, output: Path) -> None:
    """Read a data set as a user's table, run the sampler, and write a record over all its columns.

    A column that the reader leaves out, such as a constant one, gets no edge. The warnings go to
    the job's log.
    """
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as warned:
        try:
            (_run_chain if spec.settings else _run_until_settled)(spec, data, output, warned)
        except InputError as error:
            raise RunFailed(str(error)) from None
    for warning in warned:
        print(f"Warning: {warning.message}")


def _run_until_settled(
    spec: ChainSpec, data: Path, output: Path, warned: list[warnings.WarningMessage]
) -> None:
    """Record the probabilities of a whole run, with what it chose and how it judged itself."""
    arguments = dict(spec.as_table or {})
    if "steps" not in arguments:
        arguments["tolerance"] = DEFAULT_TOLERANCE
    posterior = sample(
        data,
        header=True,
        seed=spec.seed,
        threads=1,
        time_limit=spec.timeout,
        progress=False,
        **arguments,
    )
    raise_if_signalled(status := estimates_of(posterior).status)
    labels = read_labels(data)
    matrix = posterior.edge_probabilities.reindex(index=labels, columns=labels, fill_value=0.0)
    stated = matrix.to_numpy()[np.triu_indices(len(labels), 1)]
    about = {
        "chosen": f"{posterior.settings['sampler']}, {posterior.settings['model']}",
        "passed": posterior.diagnostics.converged,
        "n_warnings": sum(each.category is InputWarning for each in warned),
    }
    footer = {
        "status": "timeout" if status == "timeout" and not spec.is_budget else "complete",
        "seconds": posterior.summary()["sampling_seconds"],
        "settings": about | packed(stated),
    }
    record_graph(output, len(labels), edges_at(np.flatnonzero(stated > 0.5), len(labels)), footer)


def _run_chain(
    spec: ChainSpec, data: Path, output: Path, warned: list[warnings.WarningMessage]
) -> None:
    """Record one chain of a stated length or budget."""
    assert spec.settings
    stated = spec.as_table or {}
    given = ModelOptions(
        stated["model"], False, stated.get("delta"), None, stated.get("pseudo_obs")
    )
    problem = set_problem(
        data, Reading(header=True), given, needs_complete_data(spec.settings["sampler"])
    )
    labels, order = read_labels(data), problem.model.order
    capped: dict[str, Any] = spec.settings | {"max_clique": min(spec.settings["max_clique"], order)}
    settings = resolve(order=order, **capped)
    learns = problem.options.get("learned_scale", False)
    with scratch_chain(
        problem.model, settings, spec.seed, spec.timeout, learns, spec.is_budget
    ) as record:
        record.footer.settings |= {
            "chosen": f"{settings.sampler.name}, {problem.table.kind}",
            "n_warnings": len(warned),
        }
        vertices = np.array([labels.index(label) for label in problem.table.labels])
        _write_widened(record, vertices, len(labels), output)


def _write_widened(record: Record, vertices: np.ndarray, order: int, path: Path) -> None:
    """Copy a record to one on `order` vertices, among which its own are `vertices`, in order."""
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        begin_record(stream)
        for block in record.changes():
            stream.write(
                events_of(block._replace(low=vertices[block.low], high=vertices[block.high])).data
            )
        record.footer.start_edges = vertices[record.start_edges].tolist()
        record.footer.order = order
        end_record(stream, record.footer)
