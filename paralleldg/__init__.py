"""Bayesian learning of graphical models by MCMC.

Start with `learn`, which takes a table of data and returns a `Posterior` over graphs. `sample` does
the same with a sampler of your choice, by default on decomposable graphs. `load` opens a saved
posterior. `compare_groups` tests whether the groups of a table differ, and `compare` sets two runs
side by side. `exact_posterior` enumerates every graph of a small problem. `read_table` gives
control over how a file is read. `load_study` opens the results of a benchmark study.

Names load on first use, so that importing the package is instant and imports no Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from paralleldg.errors import ConvergenceWarning, InputError, InputWarning
from paralleldg.version import __version__

if TYPE_CHECKING:
    from paralleldg.analysis.comparison import compare
    from paralleldg.analysis.enumerated import ExactPosterior, exact_posterior
    from paralleldg.analysis.groups.comparing import GroupComparison, compare_groups
    from paralleldg.analysis.posterior import Posterior, load
    from paralleldg.analysis.sampling import learn, sample
    from paralleldg.graphs.junction import JunctionTree, is_decomposable
    from paralleldg.graphs.latent_tree import LatentTree
    from paralleldg.reading import read_table
    from paralleldg.study.results import StudyResults, StudyRun, load_study
    from paralleldg.tables.model_input import Table

_HOMES = {  # the module that defines each name
    "compare": "analysis.comparison",
    "compare_groups": "analysis.groups.comparing",
    "GroupComparison": "analysis.groups.comparing",
    "ExactPosterior": "analysis.enumerated",
    "exact_posterior": "analysis.enumerated",
    "Posterior": "analysis.posterior",
    "load_study": "study.results",
    "StudyResults": "study.results",
    "StudyRun": "study.results",
    "load": "analysis.posterior",
    "learn": "analysis.sampling",
    "sample": "analysis.sampling",
    "JunctionTree": "graphs.junction",
    "is_decomposable": "graphs.junction",
    "LatentTree": "graphs.latent_tree",
    "Table": "tables.model_input",
    "read_table": "reading",
}

__all__ = [
    "ConvergenceWarning",
    "ExactPosterior",
    "GroupComparison",
    "InputError",
    "InputWarning",
    "JunctionTree",
    "LatentTree",
    "Posterior",
    "StudyResults",
    "StudyRun",
    "Table",
    "__version__",
    "compare",
    "compare_groups",
    "exact_posterior",
    "is_decomposable",
    "learn",
    "load",
    "load_study",
    "read_table",
    "sample",
]


def __getattr__(name: str) -> Any:
    """Return a public name, importing the module that defines it on first use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'paralleldg' has no attribute '{name}'")
    return getattr(importlib.import_module(f"paralleldg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
