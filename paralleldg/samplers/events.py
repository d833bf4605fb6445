"""How one change of one edge is packed, in a sampler's buffer and on disk."""

import numpy as np

VERTEX_BITS = 14
STEP_SHIFT = 2 * VERTEX_BITS
MAX_STEPS = (1 << (63 - STEP_SHIFT)) - 1

# code = step << 28 | first << 14 | second. The edge is added if first < second, else removed.
# The last event of a step carries the score after that step.
EVENT = np.dtype([("code", "<i8"), ("score", "<f8")])
