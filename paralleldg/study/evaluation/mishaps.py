"""The runs of a study that failed, timed out or were short, each with its reason and its log.

Also the warnings about runs that did complete.
"""

from collections.abc import Iterable
from typing import NamedTuple

from paralleldg.chains.record import Footer, Record
from paralleldg.errors import some
from paralleldg.study.jobs.paths import log_of
from paralleldg.study.jobs.requests import Run

_MOST_OF_BUDGET = 0.8
_FEWEST_MISSORTED = 10  # variables, for numbered labels to sort otherwise as text


class Mishap(NamedTuple):
    """One run that did not end as asked. The fields are the columns of `failures.csv`."""

    series: str
    setting: str
    seed: int  # of the data set
    mcmc_seed: int
    status: str  # "failed", "timeout" or "short"
    reason: str
    tried_again: bool  # whether the next run of the study repeats it
    log: str
    chain_file: str


def mishaps_of(runs: Iterable[Run]) -> list[Mishap]:
    """Read how each run ended, and list those that are not complete, the failed ones first."""
    mishaps = []
    for run in runs:
        footer = Record(run.chain_path).footer
        status = run.status(footer.status, footer.steps)
        if status != "complete":
            mishaps.append(
                Mishap(
                    series=run.series,
                    setting=run.dataset.title,
                    seed=run.dataset.seed,
                    mcmc_seed=run.mcmc_seed,
                    status=status,
                    reason=_reason(status, footer),
                    tried_again=footer.settings.get("failure") == "set-up",
                    log=log_of(run.chain_path),
                    chain_file=run.chain_path,
                )
            )
    return sorted(mishaps, key=lambda mishap: mishap.status != "failed")


def _reason(status: str, footer: Footer) -> str:
    """Say in words why a run failed, was short or timed out."""
    if status == "failed":
        return str(footer.settings.get("reason", "Its log says why."))
    if status == "short":
        return f"Its trajectory ends early, at step {footer.steps:,}. That part is evaluated."
    return f"It reached its timeout at step {footer.steps:,}. That part is evaluated."


def cautions_of(runs: Iterable[Run]) -> list[str]:
    """Return warnings about runs that completed, but may mislead."""
    early, misread = dict[str, None](), dict[str, None]()
    for run in runs:
        footer = Record(run.chain_path).footer
        if footer.status == "failed":
            continue
        if run.budget and footer.steps and footer.seconds < _MOST_OF_BUDGET * run.budget:
            early[run.series] = None
        is_exposed = run.writes_trajectory or footer.order >= _FEWEST_MISSORTED
        if run.ran_in and is_exposed and "reader" not in footer.settings:
            misread[run.series] = None
    cautions = {
        "Some chains of {} ended well before their budget, so they had less time than the others. "
        "Give the program more steps.": early,
        "Version 1.2 or earlier stored the runs of {}. It lost an edge whose arrow a trajectory "
        "reversed, and misplaced the columns of a matrix whose labels were renamed and sorted. If "
        "the program writes either, delete results/external to repeat its runs.": misread,
    }
    return [text.format(some(list(series))) for text, series in cautions.items() if series]
