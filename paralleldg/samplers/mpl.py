"""Any undirected graph, by marginal pseudo-likelihood.

The log target is the sum over variables of f(v | its neighbours), times a power, plus the log
prior. It approximates the posterior, and `tempered`'s machinery samples it exactly.
"""

from dataclasses import replace

from paralleldg.samplers import tempered
from paralleldg.samplers.options import UP_TO_ONE, Option

POWER = Option(
    "power",
    UP_TO_ONE,
    0.75,
    "on the pseudo-likelihood, which counts each edge at both ends; 0.75.",
)
SAMPLER = replace(
    tempered.SAMPLER,
    name="mpl",
    space="all graphs",
    options=(tempered.SAMPLER.options[0], POWER),
    prior="beta-binomial:1,1",
    is_exact=lambda options: False,
    imputes=False,
    revision=1,
    builds_on=("tempered",),
)
