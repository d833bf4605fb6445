"""The sampler `spike-slab`, which is exact for a posterior over all undirected graphs.

Its state is a sparse precision matrix. `target.py` defines the posterior, and `chain.py` has the
kernel, whose moves are in `column.py` and `clique.py`. `learning.py` learns the prior, and
`burn_in.py` burns in. `conditional.py` estimates the edge probabilities.
docs/spike-slab.md derives the sampler.
"""

from paralleldg.models.priors import LEARNED
from paralleldg.samplers import tempered
from paralleldg.samplers.contract import Needs, Sampler, StateSaving, steps_per_variable
from paralleldg.samplers.options import POSITIVE, Option
from paralleldg.samplers.spike_slab import burn_in, constants, learning, prior, state, target

SLAB = Option(
    "slab",
    POSITIVE,
    None,
    "the prior spread of an edge's partial correlation (learned by default).",
)

SAMPLER = Sampler(
    target.NAME,
    state.start,
    state.State.advance,
    target.SpikeSlabPosterior(),
    steps_per_variable(2_000, 20_000, 500_000),
    (tempered.WARM_STEPS, SLAB),
    prior=LEARNED,
    needs=lambda order, options: Needs(1e-8 * state.step_work(order), order**2 // 3_000),
    takes_edge_prior=True,
    unobserved_cells="sampled",
    steps_per_sweep=state.steps_between_cells,
    burn_in=burn_in.burn_in,
    trial_steps=lambda order: order * state.sweeps_within(constants.ROUND_WORK, order, 10, 400),
    learn_prior=learning.learn_prior,
    prior_probabilities=prior.prior_probabilities,
    saving=StateSaving(state.restore, state.State.snapshot),
    thins_itself=True,
    counters=("work",),
    revision=2,
)
