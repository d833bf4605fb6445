"""`paralleldg.sample` and `learn`, which turn a caller's arguments into a run and its posterior."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any

from paralleldg.analysis.arguments.checks import MOST_CHAINS, require_sense
from paralleldg.analysis.arguments.edge_prior import listed_pairs
from paralleldg.analysis.arguments.matrices import graph_edges
from paralleldg.analysis.arguments.problem import ModelOptions, Problem, set_problem
from paralleldg.analysis.posterior import Posterior, with_warnings
from paralleldg.analysis.run.choice import Choice, choose
from paralleldg.analysis.run.starting import Limits, start_run, unsampled_run, working
from paralleldg.analysis.run.trials import Candidate
from paralleldg.analysis.storage import StoredRun
from paralleldg.analysis.summaries.edge_list import DOUBT
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.arrays import Edges
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.preparation import require_allowed
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.checks.fit import FitCheck
from paralleldg.errors import InputError, did_you_mean, warn
from paralleldg.models.base import Model
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.registry import (
    AUTO,
    DEFAULT_SAMPLER,
    declared_options,
    resolve,
    sampler_named,
)
from paralleldg.spelling import spelt
from paralleldg.tables.model_input import Table
from paralleldg.tables.options import Reading

_BURN_IN = 0.5  # the fraction dropped by default, unless the sampler's own burn-in suffices
# For each kind of graph, `learn` tries the first of these that takes the data and the options.
_CANDIDATES = "tempered", "spike-slab", "mpl"
_MOST_FOR_PRECISION = 3_000  # variables; beyond them a dense precision is too slow and too large


def sample(
    data: Any,
    *,
    sampler: str = DEFAULT_SAMPLER,
    steps: int | None = None,
    chains: int = 4,
    seed: int = 0,
    burn_in: float | None = None,
    tolerance: float | None = None,
    prior: str | None = None,
    max_clique: int | None = None,
    edge_prior: Any = None,
    model: str = "auto",
    raw: bool = False,
    delta: float | None = None,
    scale: Any = None,
    pseudo_obs: float | None = None,
    drop_missing: bool = False,
    columns: Any = None,
    exclude: Any = None,
    adjust_for: Any = None,
    weights: Any = None,
    observations: int | None = None,
    missing_values: Any = None,
    level_order: Any = None,
    transpose: bool = False,
    differences: bool = False,
    log_ratio: Any = None,
    composition: Any = None,
    nominal: Any = None,
    header: bool | None = None,
    row_names: bool | None = None,
    levels_row: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_lines: Any = None,
    start: Any = None,
    negligible: float | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Posterior:
    """Sample the posterior over graphs for a table: by default, over decomposable graphs.

    Each column of the table is a variable. An edge joins two variables that are dependent given all
    the others. An edge is *settled* when the Monte Carlo error of its probability is within
    `tolerance`, and pilot chains from other starting graphs do not contradict it.

    Args:
        data: A path, a data frame, an array with one row per observation, or a `Table`.
        sampler: For decomposable graphs: tempered, local, gg99, gt13-s, gt13-m, o19, gibbs,
            checkerboard, single-move or parallel. For all graphs: spike-slab, or mpl, which
            approximates the posterior. With auto, short trials choose, as in `learn`.
        steps: The number of steps in each chain. By default `tempered`, `spike-slab` and `mpl`
            run until their edges settle, and the others for a length that grows with the number of
            variables.
        chains: How many independent chains to run.
        seed: The seed of the random numbers. The same seed gives the same result, on any number
            of threads.
        burn_in: The fraction of each chain to drop. The default is 0.5, or 0 after a sampler's
            own burn-in.
        tolerance: The largest Monte Carlo error of a settled edge; 0.02 by default. Without
            `steps`, any sampler that is given a tolerance runs until it is met, or until a cap on
            the work is reached.
        prior: The prior on graphs: uniform, edge-penalty:A, beta-binomial:A,B, mbc:A,B,
            jump-penalty:A or learned. The default depends on the sampler.
        max_clique: The most variables that a clique may have.
        edge_prior: Prior probabilities of some edges, with 0 to forbid and 1 to require: a file or
            a frame with the columns source, target and probability, or a matrix with NaN elsewhere.
        model: gaussian, copula or discrete; or auto, to choose from the columns.
        raw: Whether to take Gaussian data as they are, with mean zero, as Elmasri's paper does
            (arXiv:2209.02008). By default the columns are centred and scaled to unit variance.
        delta: The Gaussian prior's degrees of freedom. The default is 3, or 1 if `raw`.
        scale: The Gaussian prior's scale: a matrix, a diagonal or a number. It applies to the
            standardised columns unless `raw`. By default it is learned from the data, or is 1 if
            `raw`.
        pseudo_obs: The discrete prior's total count. By default it is learned from the data, or is
            1 for a file with Benchpress's row of levels.
        drop_missing: Whether to drop the rows with missing or infinite values. By default missing
            cells are modelled.
        columns: The variables, as labels or patterns such as "Q*". The default is every column
            that suits the model.
        exclude: Columns to leave out.
        adjust_for: Covariates to regress out. Nominal columns among measurements are always
            regressed out.
        weights: The column that counts how often each row occurs.
        observations: If `data` is a covariance or correlation matrix, the number of rows that it
            was computed from.
        missing_values: Codes for a missing cell, or a mapping from labels to such codes.
        level_order: The levels of ordinal words, from low to high; or several such lists; or a
            mapping from labels to them.
        transpose: Whether the table's rows are the variables.
        differences: Whether to analyse each row less the one before it, for series in time.
        log_ratio: The columns that are counts or shares of a whole, or True for all. They become
            centred log-ratios, which removes the effect of each row's total.
        composition: As `log_ratio`, for several wholes: a list with the columns of each.
        nominal: The columns that hold categories without an order, even if they are numbers.
        header: Whether the file has a row of labels. This and the next five are detected by
            default; `read_table` describes them further.
        row_names: Whether the first column names the rows.
        levels_row: Whether the first row gives the numbers of levels, as in Benchpress's files.
        delimiter: The character between the cells of a text file.
        decimal: The decimal mark, "." or ",".
        encoding: The file's text encoding, such as "cp1250".
        sheet: The name of a workbook's sheet, or of a file in a zip archive.
        skip_lines: Lines of the file to ignore, counted from 1, such as "1,17-20".
        start: A NetworkX graph or adjacency matrix to start every chain from.
        negligible: The size below which a partial correlation or strength counts as negligible
            in the results; 0.1 by default. It plays no part in the sampling.
        threads: The most threads to use; by default one per core.
        time_limit: Seconds after which to stop and keep what was sampled, as Ctrl-C does.
        progress: Whether to show a progress bar. By default it shows in a terminal or a notebook.
        **options: The sampler's own options, such as slab=0.3 or refresh="relink".

    Returns:
        The `Posterior`, which holds the chains and computes estimates from them.

    Raises:
        InputError: If the data or a setting cannot be used.

    Warns:
        InputWarning: If the data give reason to doubt the answer.
        ConvergenceWarning: If the chains fail a check, or Ctrl-C stopped them.

    Examples:
        >>> import numpy as np
        >>> import paralleldg
        >>> table = np.random.default_rng(0).normal(size=(200, 4))
        >>> table[:, 1] += 2 * table[:, 0]  # X1 depends strongly on X0
        >>> posterior = paralleldg.sample(table, steps=20_000, seed=1)
        >>> posterior.labels
        ['X0', 'X1', 'X2', 'X3']
        >>> bool(posterior.edge_probabilities.loc["X0", "X1"] > 0.9)
        True
    """
    reading = Reading.among(locals())
    for unknown in sorted(options.keys() - declared_options().keys()):
        if hint := did_you_mean(unknown, signature(sample).parameters, 0.8):
            raise InputError(f"sample has no argument '{unknown}'.{hint}")
    given = ModelOptions(model, raw, delta, scale, pseudo_obs)
    problem = set_problem(data, reading, given, needs_complete_data(sampler), sampler == AUTO)
    limits = Limits(steps, threads, time_limit, progress)
    options |= {"prior": prior, "max_clique": max_clique, "edge_prior": edge_prior}
    return with_warnings(
        run_problem(
            problem, sampler, options, chains, seed, burn_in, tolerance, start, limits, negligible
        )
    )


def learn(data: Any, **options: Any) -> Posterior:
    """Learn the graph of a table, with the kind of graph that suits it.

    This is [`sample`][paralleldg.sample] with `sampler="auto"`, and it takes the same arguments.
    It chooses between decomposable graphs and all graphs, and for categories between the discrete
    model and the copula, by how well each predicts rows that are held out. The choice is the same
    for every seed. The printed posterior says what was chosen and why, as does `summary()`.

    Args:
        data: A path, a data frame, an array with one row per observation, or a `Table`.
        **options: Any argument of `sample`. One that only some samplers take, such as
            `max_clique` or `slab`, decides the choice.

    Returns:
        The `Posterior`. Its graphs need not be decomposable.

    Raises:
        InputError: If the data or a setting cannot be used.

    Examples:
        >>> import numpy as np
        >>> import paralleldg
        >>> precision = np.eye(6) + 0.4 * np.roll(np.eye(6), 1, 0) + 0.4 * np.roll(np.eye(6), 1, 1)
        >>> rng = np.random.default_rng(0)  # a cycle of six variables, which is not decomposable
        >>> table = rng.multivariate_normal(np.zeros(6), np.linalg.inv(precision), 2000)
        >>> posterior = paralleldg.learn(table)
        >>> posterior.settings["sampler"], len(posterior.median_graph().edges)
        ('spike-slab', 6)
    """
    options.setdefault("sampler", AUTO)
    return sample(data, **options)


def needs_complete_data(sampler: str) -> str | None:
    """Return the sampler's name for an error message if it refuses unobserved cells, else None."""
    is_refused = sampler != AUTO and sampler_named(sampler).unobserved_cells == "refused"
    return f"The sampler '{sampler}'" if is_refused else None


def run_problem(
    problem: Problem,
    sampler: str,
    options: dict[str, Any],
    chains: int,
    seed: int,
    burn_in: float | None,
    tolerance: float | None,
    start: Any,
    limits: Limits,
    negligible: float | None = None,
) -> Posterior:
    """Check a run's settings, fill in their defaults, and sample a problem that is already set up.

    This is the part of `sample` that the command line shares. It gives no warning about convergence
    or an interruption, because the caller reports how the run ended. `options` holds the sampler's
    own options, with `prior`, `max_clique` and `edge_prior`.
    """
    table = problem.table
    steps, threads, time_limit, _ = limits
    require_sense(chains=chains, seed=seed, burn_in=burn_in, tolerance=tolerance)
    require_sense(threads=threads, time_limit=time_limit, negligible=negligible)
    if options["edge_prior"] is not None:
        options = options | {"edge_prior": listed_pairs(options["edge_prior"], table.labels)}

    def checked(name: str, model: Model) -> Settings:
        settings = resolve(name, model.order, steps=steps, **options)
        require_allowed(starting_graph(settings), model, settings)
        return settings

    def starting_graph(settings: Settings) -> Edges | None:
        is_decomposable = settings.target.is_decomposable
        return None if start is None else graph_edges(start, table.labels, is_decomposable)

    def run_of(choice: Choice, seconds: float) -> StoredRun:
        """Run the main chains of a choice, on which so many seconds have already been spent."""
        settings = choice.candidate.settings
        if settings.warm_steps and (start is not None or settings.edge_prior):
            # The warm start's sampler knows no edge prior, and could break its constraints.
            if options.get("warm_steps"):
                warn("warm_steps is ignored, because an edge prior or a start is given.")
            settings = settings.without_warm_start()
        tunes_itself = settings.sampler.burn_in is not None
        has_own = tunes_itself and start is None and settings.options.get("warm_steps") is None
        until_settled = steps is None and (tunes_itself or tolerance is not None)
        left = time_limit and max(time_limit - seconds, time_limit / 2)
        run = unsampled_run(
            choice.candidate.problem,
            settings,
            chains=int(chains),
            seed=int(seed),
            burn_in=(0.0 if has_own else _BURN_IN) if burn_in is None else float(burn_in),
            custom_start=start is not None,
            time_limit=time_limit and float(time_limit),
            tolerance=float(tolerance or DEFAULT_TOLERANCE),
            until_settled=until_settled,
        )
        metadata = replace(run.metadata, choice=choice.sentence, sampling_seconds=seconds)
        if negligible:
            metadata = metadata.with_settings(negligible=float(negligible))
        own = limits._replace(steps=None if until_settled else settings.steps, time_limit=left)
        first = starting_graph(settings)
        return start_run(run._replace(metadata=metadata), settings, first, own, choice.prepared)

    if sampler == AUTO:
        choice, seconds = _choose(problem, checked, options, limits)
    else:
        choice, seconds = Choice(Candidate(problem, checked(sampler, problem.model))), 0.0
    estimates = Estimates(run_of(choice, seconds))
    if choice.fallback and estimates.status == "complete" and estimates.decomposability.is_common:
        choice = choice.fallback
        estimates = Estimates(run_of(choice, estimates.metadata.sampling_seconds))
    run = _with_fit_checked(estimates, choice.candidate.problem.table)
    for message in run.metadata.warnings:
        if message not in problem.given_warnings:
            warn(message)
    return Posterior(run)


def _with_fit_checked(estimates: Estimates, table: Table) -> StoredRun:
    """Return a run with the warnings of the check of fit.

    A covariance matrix has no rows to check, and a run that was cut short has no graph. Only a
    settled run calls pairs absent, so that a short one is not taken for a model that misses edges.
    """
    run = estimates.contents
    if table.observations or table.options.get("allow_constant") or run.metadata.must_start_afresh:
        return run
    is_settled = estimates.diagnostics.converged or estimates.diagnostics.is_nearly_settled
    possible = estimates.edges_above(DOUBT) if is_settled else None
    check = FitCheck(table, estimates.edges_above(0.5), possible)
    warnings = [*run.metadata.warnings, *map(spelt, check.warnings())]
    return run._replace(metadata=replace(run.metadata, warnings=warnings))


def _choose(
    problem: Problem,
    checked: Callable[[str, Model], Settings],
    options: dict[str, Any],
    limits: Limits,
) -> tuple[Choice, float]:
    """Choose among the models and samplers that take the user's options. Also return the seconds.

    `checked` gives a sampler's settings, or raises an InputError if it refuses the options or the
    model. The trials get at most a quarter of a time limit.
    """
    given = {
        name for name, value in options.items() if value is not None
    } & declared_options().keys()
    is_large = problem.model.order > _MOST_FOR_PRECISION and "slab" not in given
    candidates: dict[tuple[str, bool], Candidate] = {}
    refusals = []
    for each, name in itertools.product([problem, *problem.rivals], _CANDIDATES):
        sampler = sampler_named(name)
        try:
            if not (is_large and sampler.target.has_precision):
                candidate = Candidate(each, checked(name, each.model))
                candidates.setdefault((each.table.kind, sampler.target.is_decomposable), candidate)
        except InputError as error:
            refusals.append((not all(map(sampler.has_option, given)), error))
    if not candidates:
        raise min(refusals, key=lambda refusal: refusal[0])[1]
    halved = limits._replace(time_limit=limits.time_limit and limits.time_limit / 2)
    with working(MOST_CHAINS, halved) as workers:
        choice = choose(list(candidates.values()), workers)
        raise_if_signalled(workers.status)
        return choice, workers.seconds
