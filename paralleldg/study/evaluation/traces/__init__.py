"""The evaluations that draw a chain's score or size over time, and its autocorrelation."""

from typing import Literal

from pydantic import Field

from paralleldg.study.config.keys import Count
from paralleldg.study.evaluation.contract import (
    ChainEntry,
    Evaluation,
    ObjectPerId,
    imported_later,
)


class Trace(ChainEntry):
    """The trace of one algorithm."""

    thinning: Count | None = Field(None, description="Keep one step in so many.")
    functional: Literal["score", "size"] = Field(
        "score", description="The log score, or the number of edges."
    )


class TraceAutocorrelation(Trace):
    """The autocorrelation of one algorithm's trace."""

    lags: Count | None = Field(
        None, description="The longest lag; by default a quarter of the trace's length."
    )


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
