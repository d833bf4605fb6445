"""`paralleldg.sample` and `learn`, which turn a caller's arguments into a run and its posterior."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import Any, cast

from paralleldg.analysis.arguments.checks import MOST_CHAINS, require_sense
from paralleldg.analysis.arguments.edge_prior import listed_pairs
from paralleldg.analysis.arguments.matrices import graph_edges
from paralleldg.analysis.arguments.problem import ModelOptions, Problem, set_problem
from paralleldg.analysis.posterior import Posterior, with_warnings
from paralleldg.analysis.run.choice import Choice, choose, only_choice
from paralleldg.analysis.run.starting import Limits, start_run, working
from paralleldg.analysis.storage import Metadata, RecordFolder, RunSettings, StoredRun
from paralleldg.arrays import Edges
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.preparation import require_allowed
from paralleldg.chains.workers import raise_if_signalled
from paralleldg.errors import InputError, did_you_mean, warn
from paralleldg.provenance import versions
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.registry import (
    AUTO,
    DEFAULT_SAMPLER,
    declared_options,
    resolve,
    sampler_named,
)
from paralleldg.tables.codebook import Codebook
from paralleldg.tables.options import Reading

_BURN_IN = 0.5  # the fraction dropped by default, unless the sampler's own burn-in suffices
# For each kind of graph, `learn` tries the first of these that takes the data and the options.
_CANDIDATES = "tempered", "spike-slab", "mpl"
_MOST_FOR_PRECISION = 2_000  # variables; beyond them a dense precision is too slow and too large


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
    header: bool | None = None,
    row_names: bool | None = None,
    levels_row: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_lines: Any = None,
    start: Any = None,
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
    problem = set_problem(data, reading, given, needs_complete_data(sampler))
    limits = Limits(steps, threads, time_limit, progress)
    options |= {"prior": prior, "max_clique": max_clique, "edge_prior": edge_prior}
    return with_warnings(
        run_problem(problem, sampler, options, chains, seed, burn_in, tolerance, start, limits)
    )


def learn(data: Any, **options: Any) -> Posterior:
    """Learn the graph of a table, with the kind of graph that suits it.

    This is `sample` with `sampler="auto"`. Short trials choose between decomposable graphs and
    all graphs, in the same way for every seed. The printed posterior says which was chosen and why,
    and so does `summary()["choice"]`.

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
) -> Posterior:
    """Check a run's settings, fill in their defaults, and sample a problem that is already set up.

    This is the part of `sample` that the command line shares. It gives no warning about convergence
    or an interruption, because the caller reports how the run ended. `options` holds the sampler's
    own options, with `prior`, `max_clique` and `edge_prior`.
    """
    table, model, model_options, transform = problem
    steps, threads, time_limit, _ = limits
    require_sense(chains=chains, seed=seed, burn_in=burn_in, tolerance=tolerance)
    require_sense(threads=threads, time_limit=time_limit)
    if options["edge_prior"] is not None:
        options = options | {"edge_prior": listed_pairs(options["edge_prior"], table.labels)}

    def checked(name: str) -> Settings:
        settings = resolve(name, model.order, steps=steps, **options)
        require_allowed(starting_graph(settings), model, settings)
        return settings

    def starting_graph(settings: Settings) -> Edges | None:
        is_decomposable = settings.target.is_decomposable
        return None if start is None else graph_edges(start, table.labels, is_decomposable)

    choice, seconds = None, 0.0
    if sampler == AUTO:
        choice, seconds = _choose(problem, checked, options, tolerance, limits)
        limits = limits._replace(
            time_limit=time_limit and max(time_limit - seconds, time_limit / 2)
        )
    settings = choice.settings if choice else checked(sampler)
    if settings.warm_steps and (start is not None or settings.edge_prior):
        # The warm start's sampler knows no edge prior, and could break its constraints.
        if options.get("warm_steps"):
            warn("warm_steps is ignored, because an edge prior or a start is given.")
        settings = settings.without_warm_start()
    tunes_itself = settings.sampler.burn_in is not None
    if burn_in is None:
        has_own = tunes_itself and start is None and settings.options.get("warm_steps") is None
        burn_in = 0.0 if has_own else _BURN_IN
    until_settled = steps is None and (tunes_itself or tolerance is not None)
    stated = {
        **settings.describe(),
        "chains": int(chains),
        "seed": int(seed),
        "burn_in": float(burn_in),
        "model": table.kind,
        **model_options,
        **({"reading": table.options} if table.options else {}),
        "custom_start": start is not None,
        "time_limit": time_limit and float(time_limit),
        "tolerance": float(tolerance or DEFAULT_TOLERANCE),
        "until_settled": until_settled,
    }
    metadata = _first_metadata(problem, settings, cast(RunSettings, stated))
    metadata = replace(metadata, choice=choice and choice.sentence, sampling_seconds=seconds)
    limits = limits._replace(steps=None if until_settled else settings.steps)
    unsampled = StoredRun(table.labels, model, [], metadata, RecordFolder(), transform=transform)
    return Posterior(
        start_run(unsampled, settings, starting_graph(settings), limits, choice and choice.prepared)
    )


def _choose(
    problem: Problem,
    checked: Callable[[str], Settings],
    options: dict[str, Any],
    tolerance: float | None,
    limits: Limits,
) -> tuple[Choice, float]:
    """Choose a sampler among those that take the user's options, and return the seconds spent.

    `checked` gives a sampler's settings, or raises an InputError if it refuses the options or the
    model. The trials get at most a quarter of a time limit.
    """
    given = {
        name for name, value in options.items() if value is not None
    } & declared_options().keys()
    is_large = problem.model.order > _MOST_FOR_PRECISION and "slab" not in given
    candidates: dict[bool, Settings] = {}
    refusals = []
    for name in _CANDIDATES:
        sampler = sampler_named(name)
        try:
            if not (is_large and sampler.target.has_precision):
                candidates.setdefault(sampler.target.is_decomposable, checked(name))
        except InputError as error:
            refusals.append((not all(map(sampler.has_option, given)), error))
    if not candidates:
        raise min(refusals, key=lambda refusal: refusal[0])[1]
    if len(candidates) == 1:
        return only_choice(*candidates.values()), 0.0
    learns_scale = problem.options.get("learned_scale", False)
    halved = limits._replace(time_limit=limits.time_limit and limits.time_limit / 2)
    with working(MOST_CHAINS, halved) as workers:
        choice = choose(
            problem.model, candidates, learns_scale, tolerance or DEFAULT_TOLERANCE, workers
        )
        raise_if_signalled(workers.status)
        return choice, workers.seconds


def _first_metadata(problem: Problem, settings: Settings, stated: RunSettings) -> Metadata:
    """Return the metadata of a run that has not yet taken a step."""
    table = problem.table
    target = settings.target.describe(settings.prior, len(settings.edge_prior))
    if problem.model.has_unobserved and settings.sampler.unobserved_cells != "sampled":
        target += ", with the unobserved cells filled in once"
    return Metadata(
        settings=stated,
        exact=settings.exact,
        target=target,
        sampling_seconds=0.0,
        input=table.notes,
        versions=versions(),
        warnings=table.warnings,
        columns=table.columns,
        input_file=table.file,
        codebook=table.codebook or Codebook.plain(table.labels, table.levels),
    )
