"""The advice for a user whose run has failed a check of convergence."""

import math
from typing import NamedTuple

from paralleldg.estimates.diagnostics import RunFacts
from paralleldg.spelling import either, spelt

_HOPEFUL = 8  # a run that needs more than so many times its length is taken to be trapped
_EASY_ORDER = 25  # variables, which nearly always settle


class Failure(NamedTuple):
    """How a run failed its checks."""

    needs_length: bool  # whether more steps could mend a check that failed
    length_needed: float  # over its present length; infinite if it is too short to tell
    is_held_apart: bool  # whether a chain nearly always has an edge that another nearly never has
    order: int


def advice(failure: Failure, facts: RunFacts) -> str:
    """Tell the user, in a sentence or a few, what is most likely to mend a failed run.

    It advises only settings that the run did not have.
    """
    if facts.hurried:
        return "Run it again, and allow it more time."
    resume = either("`paralleldg resume FOLDER`", "`posterior.resume()`")
    factor = failure.length_needed
    if failure.needs_length and (factor <= _HOPEFUL or not failure.is_held_apart):
        can_estimate = 1.05 < factor < math.inf
        estimate = f" It needs about {factor:.1f} times as many steps." if can_estimate else ""
        if facts.can_resume:
            return f"Continue it with {resume}.{estimate}"
        return f"Run it again with more steps, or with a tolerance in place of steps.{estimate}"
    held = (
        "The chains are stuck in different groups of graphs, so even settled edges may be wrong. "
    )
    opening = held if failure.is_held_apart else ""
    if facts.remedies:
        return (
            f"{opening}Run again with {_listed(facts.remedies)}. Such a run looks for traps from "
            "dispersed starts, and goes on until the edges settle."
        )
    ways_out = spelt(_ways_out(failure.order, facts))
    if failure.needs_length:
        return (
            f"{held}If this run was interrupted, continue it with {resume}. Otherwise no length "
            f"is likely to help: {ways_out}."
        )
    return f"Run again with another seed. If that fails too, {ways_out}."


def _listed(items: tuple[str, ...]) -> str:
    """Join items as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _ways_out(order: int, facts: RunFacts) -> str:
    """Name the changes to the model or the table that could let the chains settle."""
    if not facts.is_decomposable:
        return "leave out columns that nearly repeat others, or give a sparser --prior"
    if facts.steps_per_sweep:
        return f"try {facts.all_graphs}, or --model gaussian --drop-missing"
    if order <= _EASY_ORDER:
        return f"try {facts.all_graphs}"
    return f"try {facts.all_graphs}, or analyse about {_EASY_ORDER} variables at a time"
