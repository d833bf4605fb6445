"""The tuning constants of `tempered` and `mpl`, each with the reason for its value.

None of them changes the target, only how fast it is explored. But each changes the chain that a
seed gives, so an edit here must raise the sampler's `revision`. *Work* is counted in units of about
a nanosecond of one core, so that a seed, and not a clock, decides when things happen. A reason
fixes a value only roughly: few of these are sharp optima.
"""

# The pilot chains
MOST_STARTS = 24  # a few pilots can agree by chance on one of many modes, so many are started
WORK_PER_START = 5e6  # per variable; it holds their first round to a sixth of the burn-in's work
MANY_PILOTS = 8  # the fewest that stay, where they are cheap: twice the default number of chains
FEW_PILOTS = 4  # the fewest that stay otherwise: one to start each of the default four chains
MANY_PILOTS_UP_TO = 60  # variables
HELD_SHARE = 0.8  # a pilot holds an edge, or its absence, if it has that for most of a round
SEEN_SHARE = 0.05  # and another has seen it, so the first may retire, if it did more than pass by

# Annealing, which takes each pilot from the prior to the posterior
ANNEALING_STEPS = 4_000  # per variable; twice the first round, which follows it
ANNEALING_STAGES = 24  # enough that the power grows by a small factor at each
ROWS_AT_FIRST = 2  # the hottest stage weighs the data as so many rows, which is next to none
DENSE_START = 1.6  # times a sparse pilot's edges: room for the chords that close a long cycle

# The rounds of the burn-in
FIRST_ROUND_STEPS = 2_000  # per variable; each later round doubles it, so it need not be right
ANY_GRAPH_SHARE = 0.25  # of all those steps and starts for `mpl`, none of whose moves is illegal
AGREED_ERROR = 0.055  # the pilots agree below this: two errors are about the 0.1 that is promised
CLOSE_ERROR = 0.025  # while the burn-in is cheap they must nearly reach the default tolerance
CHEAP_WORK = 5e8  # half a second, which no user will miss
ROUND_BATCHES = 4  # of each pilot; with four pilots that is sixteen means to estimate an error from
MOST_ROUND_DRAWS = 2048  # graphs logged in a round; more would add little to so rough an estimate
FEWEST_ROUND_DRAWS = 256  # with fewer, the draws' own error would be near AGREED_ERROR
MOST_ROUND_EVENTS = 4_000_000  # which bounds a round's log at 64 MB

# The ladder
LADDER_PATIENCE = 1_000  # steps per squared variable in a round; every rung costs a whole chain
STUCK_ERROR = 0.11  # twice AGREED_ERROR; beyond it a round understates how slow its pilots are
LONGEST_LEVEL = 30_000  # steps per variable at one heat, so that many levels can be afforded
COOLING = 0.6  # the factor on the power from one level to the next; the rungs are respaced later
SWELLING = 0.2  # each level has this share more edges, because chords open the ways out of traps
DENSEST = 1.35  # but only up to this factor, because larger cliques cost more to score
MELTED_ERROR = 0.08  # between agreed and stuck: at this heat the pilots have left their traps
FEWEST_ROWS = 5  # no rung weighs the data as fewer rows, which would be much like the prior
SWAP_REJECTION = 0.4  # just under the half that is best in theory (Syed and others 2022)
MOST_RUNGS = 48  # it bounds the memory, as every rung holds a graph
SPACING_ROUNDS = 3  # each respacing measures the rates of the one before
STEPS_BETWEEN_SWAPS = 8  # per variable, so that a graph can change before it is offered again

# The tables that proposals are drawn from
DIRECTED_SHARE = (
    0.85  # goes to edges by their error; the rest by their uncertainty, so none starves
)
ERROR_POWER = 2.6  # above the variance's 2, since the worst edge decides when a run ends
ERROR_MEMORY = 0.5  # of the weight is kept from earlier rounds, which were half as long in all
TRADE_SHARE = 0.15  # of the informed moves; a trade costs as much as several toggles
TRADED_PAIRS = 1000  # only those with most error are traded, which bounds the search for trades
WORK_PER_NEW_TRADE = 1_000_000  # so that looking for trades costs little beside a round
OVERLOOKED_SHARE = 0.1  # of the informed pairs, for those whose residuals are correlated
OVERLOOKED_ERRORS = 3.5  # standard errors of such a correlation: 1 pair in 2,000 by chance
SCHEDULE_LENGTH = 500  # runs of moves in a cycle, which gives each kind its share to 0.2%
MOVES_IN_A_ROW = 16  # of one kind, which keeps the processor's branch on the kind predictable
ANY_GRAPH_WEIGHTS = 0.02, 0.6, 0.38, 0.0  # for `mpl`: it has no bridges, and hubs help it little
BIRTH_SHARE = 1 / 3  # of `mpl`'s screened moves; deaths are cheaper, so they get more
SCREENED_PER_STEP = 60  # candidates, on average, so that a step costs about what others do

# Unobserved cells
FIXED_SHARE = 0.5  # of the burn-in explores one fixed completion, which is far cheaper
FIRST_SWEEPS = 20  # in a first round, for the completions to adjust to their graphs
LEAST_SWAPPING = 0.01  # below this rate the target never hears from a ladder, so that is dropped
FEWEST_SWAPS_PER_SWEEP = 2  # even and odd neighbours take turns, so two make one full round
MOST_KEPT_DRAWS = 1024  # of the precision, for each chain: ample for a 95% interval
FEWEST_KEPT_DRAWS = 64  # four chains then leave six draws beyond each end of such an interval
MOST_KEPT_NUMBERS = 500_000  # which bounds them at 4 MB a chain

# The work of each operation, in rough nanoseconds
STEP_WORK = 90
COLD_STEP_WORK = 200  # when a sweep has just emptied the cache of gains
CHANGE_WORK = 400  # of an accepted move
TRADE_WORK = 200  # for each edge
REGRAFT_WORK = 100  # for each vertex that it passes
END_WORK = 40  # for each end of a toggle of `mpl`
CACHED_ORDER = 1000  # a larger graph's bit sets outgrow a core's cache
VERTICES_PER_WORK = 16  # and a step then takes one unit more for each so many further vertices
