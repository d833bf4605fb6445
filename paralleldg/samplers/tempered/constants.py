"""The tuning constants of `tempered` and `mpl`, each with its use and the reason for its value.

No constant changes the target. Nearly all change the chain that a seed gives, so an edit here must
raise the sampler's `revision`. A reason fixes a value only roughly: few of these are sharp optima.

*Work* is counted in units of about a nanosecond of one core, so that a seed, and not a clock,
decides when things happen. *Pilots* are the chains that explore during the burn-in, in *rounds*. A
round's *error* is the largest Monte Carlo error of any edge's probability, pooled over the pilots.
"""

# The pilot chains

MOST_STARTS = 24  # a few pilots can agree by chance on one of many modes, so many are started
# The burn-in's budget, per variable, for each pilot that it starts. At 140 units of work a step,
# annealing and the first round together then take a sixth of the budget. The fewest pilots, below,
# are started whatever the budget.
WORK_PER_START = 5e6
MANY_PILOTS = 8  # the fewest that stay, where they are cheap: twice the default number of chains
FEW_PILOTS = 4  # the fewest that stay otherwise: one to start each of the default four chains
MANY_PILOTS_UP_TO = 60  # pilots count as cheap up to so many variables
# A pilot holds an edge, or its absence, if it has that for more than this share of a round.
HELD_SHARE = 0.8
# A pilot has seen what it has for more than this share, which is more than passing by. A pilot may
# retire once those that stay have seen all that it holds.
SEEN_SHARE = 0.05

# Annealing, which takes each pilot from near the prior to the posterior

ANNEALING_STEPS = 4_000  # per variable; twice the first round, which follows it
ANNEALING_STAGES = 24  # of the first cooling: enough that the power grows by a small factor at each
# The hottest stage weighs the data as at most so many rows, which is next to none.
ROWS_AT_FIRST = 2
# Half of the pilots are steered to about this factor times the edges that they have once cooled.
# That leaves room for the chords that close a long cycle.
DENSE_START = 1.6

# The rounds of the burn-in

FIRST_ROUND_STEPS = 2_000  # per variable; later rounds double in length, so it need not be right
# For `mpl`, a factor on the steps of annealing and of the first round, and on the number of pilots
# that the budget affords. None of its moves is illegal, so it needs fewer.
ANY_GRAPH_SHARE = 0.25
# The pilots agree at or below this error. Two errors are about 0.1, within which docs/tables.md
# promises that two runs agree.
AGREED_ERROR = 0.055
CLOSE_ERROR = 0.025  # a burn-in that is still cheap goes on to this, near the default tolerance
CHEAP_WORK = 5e8  # a burn-in is cheap below this: half a second, which no user will miss

# The ladder. A level is a rung as first tried, before the rungs are spaced.

# No ladder is tried until a round has so many steps per squared number of variables, because every
# rung costs as much as a whole chain.
LADDER_PATIENCE = 1_000
# Twice AGREED_ERROR. Beyond this error a round understates how slow its pilots are, so a ladder is
# kept whatever it costs.
STUCK_ERROR = 0.11
LONGEST_LEVEL = 30_000  # steps per variable in a level's round, so that many levels can be afforded
COOLING = 0.6  # the factor on the power from one level to the next, hotter one; respaced later
# Each level aims at more edges, by this share of the unheated pilots' number, because chords open
# the ways out of traps.
SWELLING = 0.2
# The aim stops at this factor, from the second level on, because larger cliques cost more to score.
DENSEST = 1.35
MELTED_ERROR = 0.08  # between agreed and stuck: below it the pilots have left their traps
# No level after the first weighs the data as fewer rows, which would be much like the prior.
FEWEST_ROWS = 5
# The rungs are spaced for at most this rate of refused swaps. It is just under the half that is
# best in theory (Syed and others 2022).
SWAP_REJECTION = 0.4
MOST_RUNGS = 48  # that respacing gives; this bounds the memory, as every rung holds a graph
SPACING_ROUNDS = 3  # before a new ladder is judged; each respaces by the rates that it measured
# Per variable, counting at least 8 variables, so that a graph can change before its next offer.
STEPS_BETWEEN_SWAPS = 8

# The proposal tables

# This share of the pairs' weight follows their error. The rest follows the standard deviation of
# their edge indicators, so that no uncertain edge starves.
DIRECTED_SHARE = 0.85
ERROR_POWER = 2.6  # on an edge's error; above the variance's 2, since the worst edge ends a run
# The share of the weight by error that is kept from earlier rounds. Rounds double in length, so the
# earlier ones together were about as long as the latest.
ERROR_MEMORY = 0.5
TRADE_SHARE = 0.15  # of the informed moves become trades; a trade costs as much as several toggles
TRADED_PAIRS = 1000  # new trades use only so many pairs, of most error, which bounds the search
# A round earns one more attempt to find a trade for so much work, so the search costs little.
WORK_PER_NEW_TRADE = 1_000_000
# The table of informed pairs grows by up to this share for overlooked pairs: absent edges where one
# variable is correlated with the other's residual.
OVERLOOKED_SHARE = 0.1
# The standard errors that such a correlation must exceed. A normal value does so by chance about
# once in 2,000 tests, and each pair is tested from both ends.
OVERLOOKED_ERRORS = 3.5
SCHEDULE_LENGTH = 500  # runs of moves in a cycle, which gives each kind its share to about 0.002
MOVES_IN_A_ROW = 16  # of one kind, which keeps the processor's branch on the kind predictable
# The shares of `mpl`'s moves: hub, informed, births and deaths, and regraft. Hubs help it little.
# The last must be 0, because a regraft finds and scores bridges as if the graph were decomposable.
ANY_GRAPH_WEIGHTS = 0.02, 0.6, 0.38, 0.0
BIRTH_SHARE = 1 / 3  # of `mpl`'s screened moves; deaths are cheaper, so they get more
# With p variables, a birth or death is of the screened kind with chance 60 / (p + 180), and then
# weighs up to p candidates. So the mean stays below 60 candidates, and such a step costs about what
# others do.
SCREENED_PER_STEP = 60

# Unobserved cells. A completion gives them values, and a sweep redraws those.

FIXED_SHARE = 0.5  # of the burn-in's budget may explore one fixed completion, which is far cheaper
# The fewest sweeps, budget allowing, in the unlogged run that lets the completions adjust to their
# graphs. The first round, which follows, is as long.
FIRST_SWEEPS = 20
# If rung 0 swaps at less than this rate, the target hardly hears from the ladder, which is dropped.
LEAST_SWAPPING = 0.01
FEWEST_SWAPS_PER_SWEEP = 2  # exchanges; even and odd neighbours take turns, so two reach every pair

# The work of each operation, in rough nanoseconds

STEP_WORK = 90  # of any step, on any rung
# Of a step after a sweep has invalidated cached gains. It only spaces the sweeps: no step is
# charged this.
COLD_STEP_WORK = 200
CHANGE_WORK = 400  # more for an accepted move
TRADE_WORK = 200  # for each edge that a decomposable trade toggles, and once more for the attempt
REGRAFT_WORK = 100  # for each vertex on the smaller side of the bridge
END_WORK = 40  # for each end of a toggle of `mpl`
CACHED_ORDER = 1000  # with more vertices than this, a graph's bit sets outgrow a core's cache
VERTICES_PER_WORK = 16  # beyond CACHED_ORDER, a step takes one unit more for each so many vertices
