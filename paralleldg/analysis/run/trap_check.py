"""Looking for a trap: a mode of the target in which all of a run's chains may be caught."""

from dataclasses import replace

import numpy as np

from paralleldg.chains.compiling import compile_kernels
from paralleldg.chains.driver import ChainSet, burn_in_work
from paralleldg.samplers.contract import BurnIn, BurnInPlan
from paralleldg.samplers.registry import resolve


def run_pilot_chains(run: ChainSet, seed: int) -> BurnIn | None:
    """Sample the run's target with pilot chains, which start far apart, as a check on the run.

    The pilot chains are the burn-in of the target's `pilot_sampler`. The time limit does not apply
    to them. Return None if the target has no such sampler, or if a signal has stopped the run.
    """
    target, order = run.settings.target, run.model.order
    if target.pilot_sampler is None or run.workers.status not in (None, "timeout"):
        return None
    settings = resolve(
        target.pilot_sampler, order, max_clique=run.settings.max_clique, **target.pilot_options
    )
    settings = replace(settings, prior=run.settings.prior)
    assert settings.sampler.burn_in
    budget = burn_in_work(order, 0 if run.workers.status else run.steps)
    plan = BurnInPlan(np.random.SeedSequence([seed, 1]), 1, None, budget)
    with run.workers.off_the_clock():
        compile_kernels(run.model, settings)
        return settings.sampler.burn_in(run.model, settings, plan, run.workers)
