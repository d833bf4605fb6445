"""An alias of `posterior.py`, which lets the posteriors that 1.0 and 1.1 pickled be opened.

Those pickles name this module.
"""

from paralleldg.analysis.posterior import Posterior, _unpickle, load

__all__ = ["Posterior", "_unpickle", "load"]
