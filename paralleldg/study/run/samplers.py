"""Running one of our samplers, or trilearn's, for a study."""

from pathlib import Path

from paralleldg.chains.driver import run_chains
from paralleldg.chains.record import Record
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.study.jobs.kinds import ChainJob
from paralleldg.study.run.chain_model import model_for
from paralleldg.study.run.data import data_of
from paralleldg.study.run.means import for_zero_mean


def run_sampler(job: ChainJob) -> None:
    """Sample the job's chain, and write its record. A chain that a signal stops is discarded."""
    spec = job.spec
    output = Path(job.output)
    table = data_of(job)
    settings = spec.resolved(job.order)
    assert settings
    if spec.engine == "trilearn":
        from paralleldg.study.run.trilearn_sampler import run_pgibbs

        table = for_zero_mean(table, spec.mean)
        run_pgibbs(table, settings, output, seed=spec.seed, time_limit=spec.timeout, **spec.model)
    else:
        model = model_for(table, spec)
        run_chains(
            model,
            settings,
            [output],
            seed=spec.seed,
            time_limit=spec.timeout,
            learns_scale=not spec.is_raw,
        )
    footer = Record(output).footer
    print(f"{footer.status}: {footer.steps:,} steps in {footer.seconds:.3f} s; {footer.counters}")
    if footer.status in ("interrupted", "terminated"):
        output.unlink()
    raise_if_signalled(footer.status)
