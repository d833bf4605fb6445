"""Building the state of a `tempered` chain, and saving it to arrays and restoring it.

A state is built from a `Tuning`, which is what the burn-in adapts, and from one graph for each rung
(temperature) of the ladder. For `mpl`, "log likelihood" here means the log pseudo-likelihood times
its power.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from paralleldg.arrays import Array, Edges
from paralleldg.graphs.dynamic import build_graph
from paralleldg.graphs.pairs import require_edges
from paralleldg.models.base import Model
from paralleldg.models.gaussian.model import gaussian_part
from paralleldg.models.priors import count_listed, graph_cost
from paralleldg.samplers.contract import SavedState, Settings
from paralleldg.samplers.moves.partners import partners_of
from paralleldg.samplers.recording.log import new_tally
from paralleldg.samplers.tempered import constants
from paralleldg.samplers.tempered.augmented import Completed
from paralleldg.samplers.tempered.exchange import RUNG, ProposalTables, Tables, TemperedState
from paralleldg.samplers.tempered.moves.gains import new_gains
from paralleldg.samplers.tempered.moves.trades import LONGEST, new_trades
from paralleldg.samplers.tempered.replicas import edges_of_replica, stack_graphs

ONE_RUNG = np.array([[1.0, 0.0]])  # the ladder of the target alone: power 1 and no bonus

ReplicaGraphs: TypeAlias = Sequence[tuple[Edges, float]]
"""The graph on each rung, and its log likelihood."""


class Tuning(NamedTuple):
    """The ladder and the proposal tables: all that the burn-in adapts.

    The main chains hold the tuning fixed. In `hubs`, `pairs` and `trade_picks`, an entry's weight
    is the number of times that it appears.
    """

    ladder: Array  # (rungs, 2): the power on the likelihood, and the bonus for each edge
    hubs: Array  # vertices, two of whose neighbours a hub move toggles
    pairs: Array  # (entries, 2): the pairs that an informed move toggles
    trade_ends: Array  # `Trades` explains this field and the next two
    trade_shapes: Array
    trade_picks: Array
    shares: Array  # of the moves: hub, informed, trade, uniform, regraft


def first_tuning(model: Model, settings: Settings) -> Tuning:
    """Return the tuning that a burn-in starts from: one rung, equal hubs and no trades.

    The informed pairs are each vertex's strongest marginal partners. Pairs with a prior probability
    of their own, above a half and below one, are added.
    """
    pairs = partners_of(model.fixed).ends()
    no_trades = np.zeros((0, LONGEST, 2), int), np.zeros((0, 3), int), np.zeros(0, int)
    favoured = [pair for *pair, cost in settings.prior.listed_costs if -np.inf < cost < 0]
    pairs = np.vstack([pairs, np.array(favoured, pairs.dtype).reshape(-1, 2)])
    shares = np.insert(settings.options.get("move_weights", constants.ANY_GRAPH_WEIGHTS), 2, 0.0)
    return Tuning(ONE_RUNG, np.arange(model.order), pairs, *no_trades, shares)


def proposal_tables_of(model: Model, tuning: Tuning) -> ProposalTables:
    """Convert a tuning's tables to the arrays that the kernel draws its moves from."""
    hubs, pairs = (np.ascontiguousarray(table, np.uint16) for table in (tuning.hubs, tuning.pairs))
    trades = new_trades(tuning.trade_ends, tuning.trade_shapes, tuning.trade_picks)
    return ProposalTables(
        _schedule(tuning.shares), Tables(hubs, pairs), trades, partners_of(model.fixed)
    )


def _schedule(shares: Array) -> Array:
    """Return a cycle of kinds of move, with each kind spread evenly and in its share.

    A kind with a positive share appears at least once.
    """
    counts = np.ceil(constants.SCHEDULE_LENGTH * shares / shares.sum()).astype(int)
    times = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
    return np.repeat(np.arange(len(shares), dtype=np.uint8), counts)[
        np.argsort(times, kind="stable")
    ]


def build_state(
    model: Model,
    settings: Settings,
    tuning: Tuning,
    rung_graphs: ReplicaGraphs,
    packed: SavedState,
    keeps: bool = False,
) -> TemperedState:
    """Build a chain's state from its tuning, and a graph and log likelihood for each rung.

    If the model has unobserved cells, the state gets a `Completed`, made from `packed` and `keeps`.
    """
    order = model.order
    graphs, likelihoods = zip(*rung_graphs, strict=True)
    replicas = stack_graphs(graphs, order, settings.target.is_decomposable)
    prior = settings.prior.terms(order, settings.max_clique)
    replicas.totals["likelihood"] = likelihoods
    replicas.totals["cost"] = [graph_cost(prior, edges) for edges in graphs]
    replicas.totals["listed"] = [count_listed(prior, edges) for edges in graphs]
    rungs = np.zeros(len(graphs), RUNG)
    rungs["power"], rungs["bonus"] = tuning.ladder.T
    rungs["replica"] = np.arange(len(graphs))
    logged = replicas.graphs.bits[0].copy()
    interval = constants.STEPS_BETWEEN_SWAPS * max(order, 8)
    proposals = proposal_tables_of(model, tuning)
    power = settings.options.get("power")  # which only `mpl` has
    screens = power and model.has_precision
    gains = new_gains(order, gaussian_part(model).posterior_scale.diagonal() if screens else None)
    state = TemperedState(replicas, rungs, proposals, gains, logged, new_tally(), interval, power)
    if not model.has_unobserved:
        return state
    return state._replace(augmented=Completed(model, state, packed, keeps))


def replica_graphs_of(state: TemperedState, rungs: int | None = None) -> list[tuple[Edges, float]]:
    """Return the graph and log likelihood on each rung, coldest first, or on the first `rungs`."""
    likelihoods = state.replicas.totals["likelihood"]
    return [
        (edges_of_replica(state.replicas, index), float(likelihoods[index]))
        for index in state.rungs["replica"][:rungs]
    ]


def pack(tuning: Tuning, rung_graphs: ReplicaGraphs) -> dict[str, Array]:
    """Return a tuning and the replica graphs as the named arrays that `restore` reads."""
    return tuning._asdict() | _packed_graphs(rung_graphs)


def _packed_graphs(rung_graphs: ReplicaGraphs) -> dict[str, Array]:
    """Return the replica graphs as arrays named graph0, graph1 and so on, and "likelihoods"."""
    graphs = {f"graph{rung}": edges for rung, (edges, _) in enumerate(rung_graphs)}
    return graphs | {"likelihoods": np.array([likelihood for _, likelihood in rung_graphs])}


def completion_of(state: TemperedState) -> dict[str, Array]:
    """Return a chain's unobserved cells and kept draws as named arrays, if it has any."""
    return dict(state.augmented.packed()) if state.augmented else {}


def snapshot(state: TemperedState, before: SavedState) -> dict[str, Array]:
    """Return the arrays that save a chain: `before`, with its graphs and completion up to date.

    `before` holds the arrays that the chain was restored from, and so supplies the tuning.
    """
    return {**before, **_packed_graphs(replica_graphs_of(state)), **completion_of(state)}


def restore(model: Model, settings: Settings, packed: SavedState, logged: Edges) -> TemperedState:
    """Rebuild a main chain's state from saved arrays. `logged` is the last graph in its record.

    The arrays may come from a file, and kernels check no bounds. So the graphs and the proposal
    tables are checked here, and ValueError is raised if they do not fit the variables.
    """
    tuning = Tuning(*(packed[name] for name in Tuning._fields))
    graphs = [packed[f"graph{rung}"] for rung in range(len(tuning.ladder))]
    for edges in (*graphs, tuning.pairs, tuning.trade_ends.reshape(-1, 2)):
        require_edges(edges, model.order)
    trades = len(tuning.trade_ends)
    sizes = tuning.trade_shapes[:, 1]
    if not (
        np.isin(tuning.hubs, range(model.order)).all()
        and np.isin(tuning.trade_picks, range(trades)).all()
        and tuning.trade_ends.shape == (len(sizes), LONGEST, 2)
        and np.isin(sizes, range(1, LONGEST + 1)).all()
        and min(
            len(tuning.hubs), len(tuning.pairs), len(tuning.trade_picks) or not tuning.shares[2]
        )
    ):
        raise ValueError("the tables of moves do not fit the variables")
    rung_graphs = list(zip(graphs, packed["likelihoods"].tolist(), strict=True))
    state = build_state(model, settings, tuning, rung_graphs, packed, keeps=True)
    return state._replace(logged=build_graph(logged, model.order, is_chordal=False).bits)
