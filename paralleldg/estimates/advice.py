"""The advice for a user whose run has failed a check of convergence."""

from typing import NamedTuple

from paralleldg.estimates.diagnostics import RunFacts
from paralleldg.samplers.recording.occupancy import PairSummary

_RESUME = "`paralleldg resume FOLDER`, or `posterior.resume()` in Python"
_HOPEFUL = 8  # a run that needs more than so many times its length is taken to be trapped
_EASY_ORDER = 25  # variables, which nearly always settle


class Failure(NamedTuple):
    """How a run failed its checks."""

    needs_length: bool  # whether more steps could mend a check that failed
    is_too_short: bool  # whether the run is too short to be checked at all
    largest_error: float  # the largest Monte Carlo error of an edge probability
    order: int


def advice(failure: Failure, pairs: PairSummary, facts: RunFacts) -> str:
    """Tell the user, in a sentence or a few, what is most likely to mend a failed run.

    The length that a run needs is estimated by taking its Monte Carlo error to fall as one over the
    square root of its steps.
    """
    if facts.hurried:
        return f"Start afresh with {_RESUME}, and raise any time limit."
    if not ((facts.search or {}).get("dispersed") or facts.cut_short):
        return (
            "Run the default sampler, with four chains and without steps, warm_steps or a "
            "start: it leaves traps, and goes on until the edges settle."
        )
    if not failure.needs_length:
        return "Run again with another seed, four chains or more, and without steps."
    factor = (failure.largest_error / facts.tolerance) ** 2
    if failure.is_too_short or factor <= _HOPEFUL or pairs.disagreement.max(initial=0) < 0.9:
        can_estimate = factor > 1.05 and not failure.is_too_short
        estimate = f" It needs about {factor:.1f} times its length." if can_estimate else ""
        return f"Continue it with {_RESUME}.{estimate}"
    return (
        "The chains are held in different modes, so even settled edges may be wrong. If "
        f"this run was shortened, continue it with {_RESUME}. Otherwise no length is likely "
        f"to help: {_ways_out(failure.order, facts)}."
    )


def _ways_out(order: int, facts: RunFacts) -> str:
    """Name the changes to the model or the table that could let the chains settle."""
    if not facts.is_decomposable:
        return "leave out columns that nearly repeat others, or give a sparser --prior"
    if facts.steps_per_sweep:
        return f"try {facts.all_graphs}, or --model gaussian --drop-missing"
    if order <= _EASY_ORDER:
        return f"try {facts.all_graphs}"
    return f"try {facts.all_graphs}, or analyse about {_EASY_ORDER} variables at a time"
