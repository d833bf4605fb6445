"""A run from its first step to its last: how long it goes on, and what is known at its end."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from paralleldg.analysis.checks import require_sense
from paralleldg.analysis.findings import Findings
from paralleldg.analysis.inputs import scale_diagonal
from paralleldg.analysis.progress import Display, displayed
from paralleldg.analysis.scale import prepared
from paralleldg.analysis.storage import Contents, RecordFolder
from paralleldg.arrays import Edges
from paralleldg.chains.compiling import compile_kernels
from paralleldg.chains.crew import Crew, raise_if_signalled
from paralleldg.chains.driver import DEFAULT_TOLERANCE, Run, burn_in_work, new_crew, work_cap
from paralleldg.chains.record import Record
from paralleldg.errors import InputError
from paralleldg.estimates import replay
from paralleldg.models.augmented.base import AugmentedModel, fixed_part
from paralleldg.models.augmented.latent import LatentGaussian
from paralleldg.models.base import Model
from paralleldg.models.gaussian import GaussianModel
from paralleldg.samplers.contract import BurnInPlan, Settings
from paralleldg.samplers.events import MAX_STEPS
from paralleldg.samplers.registry import DEFAULT_SAMPLER, resolve, settings_of

_FIRST_WORK, _FEWEST_STEPS = 3e8, 4096
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 1.6
# Until this much work is spent, the aim is a share of the tolerance. That is cheap, and it gives
# a rarely entered mode its chance to show.
_CHEAP_WORK, _CHEAP_SHARE = 3e9, 0.5


class Limits(NamedTuple):
    """What may change from one sitting of a run to the next."""

    steps: int | None  # for each chain; None to run until settled
    threads: int | None
    time_limit: float | None
    progress: bool | None


def first_sitting(
    unsampled: Contents, settings: Settings, start: Edges | None, limits: Limits
) -> Contents:
    """Its stated settings may ask for the scale to be learned."""
    model, about, link = unsampled.model, unsampled.about, unsampled.link
    stated, default = about["settings"], resolve(DEFAULT_SAMPLER, model.order)
    is_augmented = isinstance(model, AugmentedModel)
    compile_kernels(
        model, settings if settings.sampler.imputes or not is_augmented else default, start
    )
    if stated.get("learned_scale") or is_augmented:
        compile_kernels(fixed_part(model), default)
    with _working(stated["chains"], limits) as (crew, display):
        model = prepared(model, bool(stated.get("learned_scale")), crew)
        if stated.get("learned_scale"):
            about = about | {
                "settings": stated | {"scale": scale_diagonal(fixed_part(model)).tolist()}
            }
        if link and isinstance(model, LatentGaussian):
            link = link._replace(coefficients=model.coefficients)
        sampled = model if settings.sampler.imputes else fixed_part(model)
        is_unprepared = crew.was_hurried
        run = Run(sampled, settings, unsampled.folder.paths(stated["chains"]), crew)
        steps = math.inf if limits.steps is None else limits.steps * stated["chains"]
        run.begin(stated["seed"], start, burn_in_work(model.order, steps))
        about = about | {"hurried": crew.was_hurried if run.burn_in else is_unprepared}
        begun = unsampled._replace(model=sampled, about=about, link=link)
        found = _Sitting(run, begun, display).finish(limits.steps)
    starts_afresh = found.about["hurried"] or found.about["cut_short"]
    return found._replace(model=model) if starts_afresh else found


def next_sitting(before: Contents, tolerance: float | None, limits: Limits) -> Contents:
    """Continue every chain. `limits.steps` are the steps to add."""
    require_sense(
        tolerance=tolerance,
        steps=limits.steps,
        threads=limits.threads,
        time_limit=limits.time_limit,
    )
    stated, model = before.about["settings"], before.model
    stated = stated | {"tolerance": float(tolerance or stated.get("tolerance", DEFAULT_TOLERANCE))}
    before = before._replace(about=before.about | {"settings": stated})
    settings = settings_of(stated, model.order)
    if settings.space == "latent trees" or not (settings.exact or settings.pseudo_power):
        raise InputError(
            f"A run of '{stated['sampler']}' cannot be continued: its state is a tree, and only "
            "its graphs are saved. Sample again with more steps, or with the default sampler."
        )
    if before.about.get("cut_short") or before.about.get("hurried"):
        start = before.records[0].start_edges if stated["custom_start"] else None
        about = before.about | {"exact": settings.exact, "search": None}
        model = _unlearned(model, stated)
        unsampled = Contents(before.labels, model, [], about, RecordFolder(), link=before.link)
        return first_sitting(unsampled, settings, start, limits)
    compile_kernels(model, settings, before.records[0].start_edges)
    with _working(len(before.records), limits) as (crew, display):
        folder, records = RecordFolder(), before.records
        run = Run(model, settings, folder.paths(len(records)), crew)
        last_graphs = [next(replay.graphs_at(record, [record.steps])) for record in records]
        try:
            run.carry_on(stated["seed"], records, last_graphs, before.packed)
        except (LookupError, ValueError) as error:
            raise InputError(f"The saved run is damaged ({error}). Sample again.") from None
        steps = limits.steps and int(limits.steps) + max(record.steps for record in records)
        return _Sitting(run, before._replace(folder=folder), display).finish(steps)


def _unlearned(model: Model, stated: dict[str, Any]) -> Model:
    """The stop may have come while the scale was learned."""
    if stated.get("learned_scale") and isinstance(model, GaussianModel | LatentGaussian):
        return model.with_diagonal(np.full(model.order, fixed_part(model).delta))
    return model


def _can_be_surveyed(settings: Settings) -> bool:
    """Tell whether scouts can sample the same target."""
    return settings.space in ("graphs", "all graphs")


@contextmanager
def _working(chains: int, limits: Limits) -> Iterator[tuple[Crew, Display]]:
    with (
        displayed(limits.progress) as display,
        new_crew(max(chains, 2), limits.threads and int(limits.threads), limits.time_limit) as crew,
    ):
        crew.on_tick = lambda: display.show(crew.activity)
        yield crew, display


class _Sitting:
    def __init__(self, run: Run, before: Contents, display: Display) -> None:
        self._run, self._before, self._display = run, before, display
        self._tolerance: float = before.about["settings"]["tolerance"]
        self._survey, self._search = before.survey, before.about.get("search")
        self._burn_in_work = run.burn_in.work if run.burn_in else 0
        self._earlier_work = run.work if before.records else 0
        if run.burn_in and run.burn_in.survey is not None:
            self._survey, self._search = run.burn_in.survey, run.burn_in.report

    @property
    def _work(self) -> int:
        """Of this sitting."""
        return self._burn_in_work + self._run.work - self._earlier_work

    def finish(self, steps: int | None) -> Contents:
        run = self._run
        if steps is None:
            self._display.measure = lambda: self._work / work_cap(run.model.order)
            found = self._settle()
        else:
            self._display.measure = lambda: run.steps / (steps * len(run.chains))
            run.crew.announce("Sampling")
            found = self._findings(run.extend_to_length(steps, self._tolerance))
        unchecked = self._survey is None and _can_be_surveyed(run.settings)
        if unchecked and found.diagnostics.is_long_enough:
            self._send_scouts()
        records, status = found.contents.records, run.crew.status
        if status and (steps is None or status != "timeout"):
            records = run.stopped(status)
        return self._findings(records).contents._replace(packed=run.packed())

    def _settle(self) -> Findings:
        run, cap = self._run, work_cap(self._run.model.order)
        steps, laps = self._first_length(cap), 1 + math.ceil(self._earlier_work / cap)
        run.crew.announce("Sampling")
        while True:
            stride = run.stride(steps, self._tolerance, laps)
            steps = min(-(-steps // stride) * stride, MAX_STEPS)
            found = self._findings(run.extend(steps, stride))
            verdict = found.diagnostics
            run.crew.announce(f"Sampling: {len(verdict.unsettled):,} edge(s) unsettled")
            aim = self._tolerance * (_CHEAP_SHARE if self._work < _CHEAP_WORK else 1)
            excess = (verdict.largest_error or 0.0) / aim
            affordable = min(steps + int((cap - self._work) / run.work * steps), MAX_STEPS)
            if (
                run.crew.status
                or affordable < 1.02 * steps
                or (excess <= 1 and verdict.is_long_enough)
            ):
                return found
            growth = np.clip(0.8 * excess**2, _LEAST_GROWTH, _MOST_GROWTH)
            steps = min(int(growth * steps), affordable)

    def _first_length(self, cap: float) -> int:
        run, done = self._run, max(chain.steps for chain in self._run.chains)
        if done:
            return done + min(max(done // 4, _FEWEST_STEPS), int(cap / run.work * done))
        if run.burn_in is None:
            return run.settings.steps
        work = min(max(_FIRST_WORK, run.burn_in.work), cap / 4)
        return max(_FEWEST_STEPS, int(work / run.burn_in.work_per_step / len(run.chains)))

    def _send_scouts(self) -> None:
        """Ask the default sampler's burn-in what chains from dispersed starts find."""
        run, order = self._run, self._run.model.order
        if run.crew.status not in (None, "timeout"):
            return
        default = resolve(DEFAULT_SAMPLER, order, max_clique=run.settings.max_clique)
        if run.settings.pseudo_power:
            default = replace(run.settings, options={**run.settings.options, "warm_steps": None})
        settings, adaptation = (
            replace(default, prior=run.settings.prior),
            default.sampler.adaptation,
        )
        assert adaptation
        seed = np.random.SeedSequence([self._before.about["settings"]["seed"], 1])
        plan = BurnInPlan(seed, 1, None, burn_in_work(order, 0 if run.crew.status else run.steps))
        with run.crew.off_the_clock():
            compile_kernels(run.model, settings)
            found = adaptation.burn_in(run.model, settings, plan, run.crew)
        if found.survey is not None:
            self._survey, self._search = found.survey, found.report | {"dispersed": False}

    def _findings(self, records: list[Record]) -> Findings:
        run, before = self._run, self._before.about
        if not any(record.steps for record in records):
            raise_if_signalled(run.crew.status)
            raise InputError("The time limit ran out before the first step. Raise it.")
        stated = before["settings"] | {"steps": run.goal}
        about = before | {
            "settings": stated,
            "exact": before["exact"] and not run.cut_short,
            "sampling_seconds": before["sampling_seconds"] + run.crew.seconds,
            "cut_short": run.cut_short,
            "search": self._search,
            "comparable": _can_be_surveyed(run.settings),
        }
        if completed := getattr(run.chains[0].walker.state, "augmented", None):
            about["steps_per_sweep"] = completed.extra.interval
        return Findings(self._before._replace(records=records, about=about, survey=self._survey))
