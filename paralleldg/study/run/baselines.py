"""Running a baseline: an estimator that gives one graph, and is no sampler."""

import importlib
import signal
import time

from paralleldg.arrays import edges_of
from paralleldg.chains.recorder import record_graph
from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.study.modules.contract import Baseline
from paralleldg.study.modules.registry import ALGORITHMS
from paralleldg.study.run.data import data_of
from paralleldg.study.run.failures import RunFailed


def run_baseline(job: ChainJob) -> None:
    """Estimate the graph within the job's timeout, and write it as a record of no steps."""
    keys = dict(job.spec.model)
    timeout = job.spec.timeout
    baseline = ALGORITHMS[keys.pop("module")]
    values = data_of(job).values
    assert isinstance(baseline, Baseline)
    for library in baseline.imports:
        importlib.import_module(library)

    def time_is_up(*details: object) -> None:
        raise RunFailed(f"It ran past its timeout of {timeout:g} s.", "timeout", timeout or 0)

    previous = signal.signal(signal.SIGALRM, time_is_up)
    signal.setitimer(signal.ITIMER_REAL, timeout or 0)
    began = time.perf_counter()
    try:
        graph = baseline.estimate(values, **keys) != 0
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    seconds = time.perf_counter() - began
    record_graph(job.output, job.order, edges_of(graph | graph.T), {"seconds": seconds})
