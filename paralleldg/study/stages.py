"""What each job does. A stage imports only what it needs, since every job is a process."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from paralleldg.arrays import adjacency_of
from paralleldg.chains.crew import raise_if_signalled
from paralleldg.chains.driver import run_chains
from paralleldg.chains.record import Record
from paralleldg.files import write_json
from paralleldg.io.benchmark_data import read_data, read_labels
from paralleldg.io.matrices import read_graph, read_matrix, write_matrix
from paralleldg.study.evaluation.requests import Report, Request
from paralleldg.study.images import fetch_image
from paralleldg.study.jobs import (
    ChainJob,
    ImageJob,
    ReferenceJob,
    ScoreJob,
    Simulation,
    TrajectoryJob,
)
from paralleldg.study.means import for_zero_mean

# Parameters and data draw from streams of their own, so neither echoes the graph's.
_PARAMETER_STREAM, _DATA_STREAM = 1, 2


def run_job(job: Any) -> None:
    if isinstance(job, Request):
        from paralleldg.study.evaluation.modules import evaluate

        return evaluate(job)
    if isinstance(job, Report):
        from paralleldg.study.evaluation.report import write_report

        return write_report(job)
    print(job, flush=True)
    if isinstance(job, ImageJob):
        return fetch_image(job.image, job.output)
    return _STAGES[Path(job.output).parent.name](job)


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


def run_command(job: ChainJob) -> None:
    from paralleldg.study.external import run_external

    run_external(job)


def run_chain(job: ChainJob) -> None:
    spec, output, settings = job.spec, Path(job.output), job.spec.resolved(job.order)
    table = read_data(job.inputs[0], job.datatype)
    if settings is None:
        from paralleldg.study.baselines import run_baseline

        return run_baseline(table.values, output, spec.timeout, **spec.model)
    if spec.engine == "trilearn":
        from paralleldg.study.trilearn_sampler import run_pgibbs

        table = for_zero_mean(table, spec.mean)
        run_pgibbs(table, settings, output, seed=spec.seed, time_limit=spec.timeout, **spec.model)
    else:
        from paralleldg.study.chain_model import model_for

        model, prepare = model_for(table, spec)
        run_chains(
            model, settings, [output], seed=spec.seed, time_limit=spec.timeout, prepare=prepare
        )
    footer = Record(output).footer
    print(f"{footer.status}: {footer.steps:,} steps in {footer.seconds:.3f} s; {footer.counters}")
    if footer.status in ("interrupted", "terminated"):
        output.unlink()
    return raise_if_signalled(footer.status)


def find_reference(job: ReferenceJob) -> None:
    from paralleldg.study.references import make_reference

    make_reference(job)


def score(job: ScoreJob) -> None:
    from paralleldg.study.evaluation.scoring import score_chain
    from paralleldg.study.evaluation.truth import read_truth

    write_json(
        job.output, score_chain(Record(job.inputs[0]), read_truth(job.dataset), job.estimators)
    )


def export_trajectory(job: TrajectoryJob) -> None:
    from paralleldg.io.trajectory import write_trajectory

    labels = read_labels(job.dataset.data_path)
    write_trajectory(job.output, Record(job.inputs[0]), labels)


# By the folder of a job's output.
_STAGES: dict[str, Callable[[Any], None]] = {
    "adjmat": simulate_graph,
    "parameters": simulate_parameters,
    "data": simulate_data,
    "chains": run_chain,
    "external": run_command,
    "references": find_reference,
    "scores": score,
    "trajectories": export_trajectory,
}
