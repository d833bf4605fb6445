"""The evaluations that draw a chain's score or size over time, and its autocorrelation."""

from typing import Literal

from paralleldg.study.config.keys import Count
from paralleldg.study.evaluation.contract import (
    ChainEntry,
    Evaluation,
    ObjectPerId,
    imported_later,
)


class Trace(ChainEntry):
    """The trace of one algorithm. `functional` chooses the log score or the number of edges."""

    thinning: Count | None = None
    functional: Literal["score", "size"] = "score"


class TraceAutocorrelation(Trace):
    """The autocorrelation of one algorithm's trace, up to `lags`."""

    lags: Count | None = None


TRACES = Evaluation(
    name="mcmc_traj_plots",
    title="Traces",
    form=ObjectPerId(Trace),
    evaluate=imported_later(f"{__name__}.figures", "mcmc_traj_plots"),
)
AUTOCORRELATIONS = Evaluation(
    name="mcmc_autocorr_plots",
    title="Autocorrelation",
    form=ObjectPerId(TraceAutocorrelation),
    evaluate=imported_later(f"{__name__}.figures", "mcmc_autocorr_plots"),
)
