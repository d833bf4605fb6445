"""The tuning constants of `spike-slab`, each with the reason for its value.

A *sweep* is as many steps as variables. *Work* is counted in units of about a nanosecond.
"""

# The chain

SWEEPS_BETWEEN_INVERSIONS = 16  # an inversion costs under half a sweep, and removes rounding error
LEAST_SIMILAR = 0.7  # a correlation; the extra moves gain nothing on pairs below it
MOST_SIMILAR, MOST_COPIES = 10, 100  # pairs for each variable, and copies of one: to bound the list
MOST_CROWDING = 4  # listed pairs for each variable, beyond which the extra moves grow no more
# How often a listed pair is tried: for a paired flip in each step, and for a clique move in each
# sweep. Tables with groups of similar columns settle more slowly with fewer of these moves, and
# also with more, since each move costs time.
PAIRED_FLIPS, CLIQUE_MOVES = 0.04, 1.6
SWAPS = 1.0  # in a step, for each neighbour: a swap costs far less than the rest of the step
# Sweeps between two draws of the latent cells, over the root of the ratio of their costs. A few
# sweeps already suit the precision to the cells, and more add nothing.
SWEEPS_FOR_CELLS = 0.4
MOST_KEPT_DRAWS = 512  # of the precision, in each chain. Keeping one pauses the kernel

# The burn-in

MANY_PILOTS, FEW_PILOTS, MANY_PILOTS_UP_TO = 8, 4, 200  # more starts find more modes, while cheap
MORE_BURN_IN = 2.5  # times the usual budget, for those large tables: good rates repay it
FIRST_ROUND_SWEEPS = 10  # a sparse graph is found from nothing in about so many
DENSE_BONUS = 2.0  # on the log odds of an overfull start: seven times as many chance edges
AGREED_ERROR = 0.08  # of the pilots' edge probabilities; one pilot of eight held apart gives 0.12
FEWEST_CELL_DRAWS = 4  # of the latent cells, in any stretch of a pilot or learning chain
# The share of the steps that all variables get alike, and the power of its need by which a variable
# gets the rest. The pilots measure a need roughly, and can miss an edge that is rare and slow.
EVEN_SHARE, NEED_POWER = 0.2, 0.8

# The learning of the prior

FIRST_SLAB = 0.4  # where the learning starts: the spread of a strong partial correlation
SLAB_EDGES = 4  # the slab's own prior counts as so many edges of the width FIRST_SLAB
FIRST_DEGREE = 3  # the first odds give a variable about so many neighbours
# The standard deviations of normal priors on the edge penalty, about its first value, and on the
# effects of a common neighbour and of a hub, about zero. They matter only when the pairs are few.
ODDS_SPREADS = 1.5, 2.0, 4.0
LEARNING_ROUNDS = 12
ROUND_WORK = 5e7  # of one chain, so that small tables are learned in about half a second
FEWEST_ROUND_SWEEPS, MOST_ROUND_SWEEPS = 2, 100
CLOSURE_LEVELS = 20  # pairs are grouped by their closure and their term for hubs, to a twentieth

# Prior probabilities, which are found by running the sampler with no data

PRIOR_WORK = 1e8
FEWEST_PRIOR_SWEEPS, MOST_PRIOR_SWEEPS = 4, 4000
