"""Quick bounds on how connecting X to Y changes the log of the number of junction trees.

`count_ratio.py` lists the factors that change, and defines t, m, f, x, y and a. Here each is
bounded by numbers of cliques alone, which need no walk on the tree.

The factor of S. As x + y <= t, the ratio (x + y) / (x y) is at least 4 / t. So for a >= 0 the
    factor is multiplied by at least 4 / (t (t + a)). For a = -1 that becomes 2 / (e t^2), as
    m <= t.
The factor of XS, if that side survives, is multiplied by at least its own t. Likewise for YS.
Any other factor changes only if one of its pieces gains or loses a clique, which is a *growth*.
    That adds (m - 2) log(1 + a / t) + log(1 + a / f) to its log, which has the sign of a. As
    m <= t, and m < t and f >= 2 when a is -1, the first term is at most 1 in size and the second
    log 2. That makes `GROWTH_BOUND`. For a = -1, only the proper subsets of S can have a growth.

Merging two cliques never adds a junction tree, so for a = -1 the change is at most 0.
"""

import math

from paralleldg.arrays import Array
from paralleldg.graphs.bitsets import count_bits
from paralleldg.jit import inline
from paralleldg.samplers.gt13.move import X_SIDE, Y_SIDE, Move, added_cliques, holding_all

GROWTH_BOUND = 1.7
_LOG_TWO = math.log(2)
_ROUNDING = 1e-9  # the bounds are widened by this, because they can be reached


@inline
def change_bounds(move: Move, logs: Array, cliques: int) -> tuple[float, float]:
    """Return a lower and an upper bound on the change. The upper bound may be infinite.

    `cliques` is the number of cliques when X and Y are disconnected.
    """
    x_side, y_side = move.sides[X_SIDE], move.sides[Y_SIDE]
    shared, added = move.about.shared, added_cliques(move)
    with_s = with_xs = with_ys = 0
    for word in range(move.holders.shape[1]):
        nodes = holding_all(move, word, 0, shared)
        with_s += count_bits(nodes)
        with_xs += count_bits(nodes & holding_all(move, word, x_side.start, x_side.size))
        with_ys += count_bits(nodes & holding_all(move, word, y_side.start, y_side.size))
    if not move.about.connecting:  # count the cliques as they would be without XYS
        with_s, with_xs, with_ys = with_s - added, with_xs - 1, with_ys - 1
    with_s = with_s if shared else cliques
    if added < 0:
        growths = min((1 << min(shared, 16)) - 1, cliques)
        return _LOG_TWO - 1 - 2 * logs[with_s] - GROWTH_BOUND * growths, _ROUNDING
    least = 2 * _LOG_TWO - logs[with_s] - logs[with_s + added] - _ROUNDING
    return least + x_side.survives * logs[with_xs] + y_side.survives * logs[with_ys], math.inf
