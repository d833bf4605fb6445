"""What each job does. A stage imports only what it needs, since every job is a process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from paralleldg.arrays import adjacency_of
from paralleldg.benchpress.jobs import ChainJob, ScoreJob, Simulation, TrajectoryJob
from paralleldg.errors import InputError
from paralleldg.files import write_json
from paralleldg.io.matrices import read_data, read_graph, read_matrix, write_matrix
from paralleldg.io.table import read_labels
from paralleldg.posterior.record import Record

# Parameters and data draw from streams of their own, so neither echoes the graph's.
_PARAMETER_STREAM, _DATA_STREAM = 1, 2


@contextmanager
def logged(path: str, job: object = None) -> Iterator[None]:
    """Send all that this process and its children print to the job's log."""
    with open(path, "w", encoding="utf-8") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    print(job or "Started.", flush=True)
    try:
        yield
    except InputError as error:
        sys.exit(f"Error: {error}")
    print("Finished.")


def simulate_graph(job: Simulation) -> None:
    from paralleldg.simulation.graphs import GRAPHS

    edges = GRAPHS[job.module](job.seed, **job.arguments)
    labels = list(map(str, range(job.order)))
    write_matrix(job.output, labels, adjacency_of(edges, job.order).astype(np.int8))


def simulate_parameters(job: Simulation) -> None:
    from paralleldg.simulation import discrete, gaussian

    labels, edges = read_graph(job.inputs[0])
    rng = np.random.default_rng([job.seed, _PARAMETER_STREAM])
    if job.module in gaussian.COVARIANCES:
        covariance = gaussian.COVARIANCES[job.module](edges, job.order, rng, **job.arguments)
        write_matrix(job.output, labels, covariance)
    else:
        tables = discrete.hyper_dirichlet(edges, job.order, rng, **job.arguments)
        discrete.save_conditionals(job.output, labels, tables)


def simulate_data(job: Simulation) -> None:
    from paralleldg.simulation import discrete, gaussian

    rng, rows = np.random.default_rng([job.seed, _DATA_STREAM]), job.arguments["n"]
    if job.inputs[0].endswith(".npz"):
        labels, tables = discrete.load_conditionals(job.inputs[0])
        levels = np.full(job.order, tables[0].table.shape[1])
        values = np.vstack([levels, discrete.draw_discrete(tables, rows, rng)])
    else:
        labels, covariance = read_matrix(job.inputs[0])
        values = gaussian.draw_gaussian(covariance, rows, rng, job.arguments["standardized"])
    write_matrix(job.output, labels, values)


def run_chain(job: ChainJob, containers: bool = False) -> None:
    """`containers` says whether an external command may use its image."""
    spec, output = job.spec, Path(job.output)
    if spec.command:
        from paralleldg.benchpress.external import run_external

        run_external(
            spec.command,
            job.inputs[0],
            job.output,
            seed=spec.seed,
            timeout=spec.timeout,
            containers=containers,
        )
        return
    assert spec.settings
    table = read_data(job.inputs[0], job.datatype)
    if spec.engine == "trilearn":
        from paralleldg.simulation.trilearn_adapter import run_pgibbs

        run_pgibbs(
            table, spec.settings, output, seed=spec.seed, time_limit=spec.timeout, **spec.model
        )
    else:
        from paralleldg.posterior.driver import run_chains

        model = table.model(raw=True, **spec.model)
        run_chains(model, spec.settings, [output], seed=spec.seed, time_limit=spec.timeout)
    footer = Record(output).footer
    print(f"{footer.status}: {footer.steps:,} steps in {footer.seconds:.3f} s; {footer.counters}")
    if footer.status == "interrupted":  # a study must not take part of a chain for the whole
        output.unlink()
        raise KeyboardInterrupt


def score(job: ScoreJob) -> None:
    from paralleldg.evaluation.scoring import score_chain

    write_json(
        job.output, score_chain(Record(job.inputs[0]), job.dataset.graph_path, job.estimators)
    )


def export_trajectory(job: TrajectoryJob) -> None:
    from paralleldg.io.trajectory import write_trajectory

    labels = read_labels(job.dataset.data_path)
    write_trajectory(job.output, Record(job.inputs[0]), labels)
