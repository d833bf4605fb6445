"""The default sampler: `local`'s moves, and trades of sets of edges, under parallel tempering.

A chain holds a *ladder* of targets. Each *rung* raises the likelihood to a power and adds a *bonus*
for each edge to the log density. Rung 0 is the posterior, and the later rungs are hotter. A
*replica* is the graph on one rung.

`burn_in.py` adapts the ladder and the proposal tables. The main chains then run the kernel in
`exchange.py` with both fixed. `learning.py` learns the prior's scale. docs/tempered.md derives the
sampler.
"""

from numpy.random import Generator

from paralleldg.arrays import Edges
from paralleldg.models.base import Model
from paralleldg.samplers import local
from paralleldg.samplers.contract import Sampler, Settings, StateSaving, needs_per_variable
from paralleldg.samplers.targets import DECOMPOSABLE_GRAPHS
from paralleldg.samplers.tempered import augmented, burn_in, exchange, state

WARM_STEPS = local.WARM_STEPS._replace(
    default=None, help="the most steps of burn-in (by default, as many as it needs)."
)


def start(model: Model, settings: Settings, edges: Edges, rng: Generator) -> exchange.TemperedState:
    """Return a state at this graph, with one rung and proposal tables that are not yet adapted."""
    rung_graphs = [(edges, settings.target.log_likelihood(model, edges))]
    tuning = state.first_tuning(model, settings)
    return state.build_state(model, settings, tuning, rung_graphs, {})


SAMPLER = Sampler(
    "tempered",
    start,
    augmented.advance_any,
    DECOMPOSABLE_GRAPHS,
    local.SAMPLER.steps,
    (
        WARM_STEPS,
        local.MOVE_WEIGHTS._replace(
            default=lambda order: (0.4, 0.52, 0.06, min(0.02, 20 / order)),
            help="as for local (default 0.4, 0.52, 0.06, and the less of 0.02 and 20/p).",
        ),
    ),
    prior=local.SAMPLER.prior,
    needs=needs_per_variable(1e-7),
    takes_edge_prior=True,
    unobserved_cells="sampled",
    steps_per_sweep=lambda state: state.augmented and state.augmented.extra.interval,
    burn_in=burn_in.burn_in,
    trial_steps=lambda order: order * min(max(50 * order, 1_000), 10_000),
    saving=StateSaving(state.restore, state.snapshot),
    thins_itself=True,
    counters=("work", "descents"),
    builds_on=("local",),
)
