"""Aliases for `paralleldg.io`, the package in which earlier releases read tables and trajectories.

Their pickles of a `Table` name its modules, and programs import `io.trajectory`.
"""

import sys

from paralleldg import reading
from paralleldg.formats import trajectory
from paralleldg.tables import cast, codebook, covariates, model_input, sheet

# A pickle asks for a module and then for a name in it. This module answers for each old one whose
# names are not all in one module today.
Table = model_input.Table
read_table = reading.read_table
table_of_rows = _table_of = reading.checked_table

_MODULES = {
    **dict.fromkeys(("table", "row_table", "reading", "variables"), sys.modules[__name__]),
    "model_input": model_input,
    "trajectory": trajectory,
    "reading.columns": sheet,
    "variables.cast": cast,
    "variables.casting": cast,
    "variables.roles": cast,
    "variables.codebook": codebook,
    "variables.covariates": covariates,
}
sys.modules.update({f"{__name__}.{name}": module for name, module in _MODULES.items()})
