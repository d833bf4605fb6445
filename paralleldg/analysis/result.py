"""The former home of `posterior.py`. Posteriors that version 1.1 pickled name this module."""

from paralleldg.analysis.posterior import Posterior, _unpickle, load

__all__ = ["Posterior", "_unpickle", "load"]
