"""`paralleldg.sample`."""

from typing import Any, cast

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.arguments.edge_prior import listed_pairs
from paralleldg.analysis.arguments.matrices import graph_edges
from paralleldg.analysis.arguments.problem import ModelOptions, Problem, set_problem
from paralleldg.analysis.posterior import Posterior, with_warnings
from paralleldg.analysis.run.starting import Limits, start_run
from paralleldg.analysis.stored.metadata import Metadata, RunSettings
from paralleldg.analysis.stored.storage import RecordFolder, StoredRun
from paralleldg.chains.driver import DEFAULT_TOLERANCE
from paralleldg.chains.starts import require_allowed
from paralleldg.errors import warn
from paralleldg.io.options import Reading
from paralleldg.io.variables.codebook import Codebook
from paralleldg.models.augmented.base import AugmentedModel
from paralleldg.provenance import versions
from paralleldg.samplers.contract import Settings
from paralleldg.samplers.registry import DEFAULT_SAMPLER, resolve, sampler_named

_BURN_IN = 0.5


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
    start: Any = None,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Posterior:
    """Sample the posterior over decomposable graphs for a table.

    Args:
        data: A path, a data frame, an array with one row per observation, or a `Table`.
        sampler: tempered, local, gg99, gt13-s, gt13-m, o19, gibbs, single-move or parallel; or
            mpl, which allows any graph and approximates the posterior.
        steps: Per chain. By default `tempered` runs until it settles, and the other samplers
            for a length that grows with the number of variables.
        chains: How many independent chains to run.
        seed: The same seed gives the same result, on any number of threads.
        burn_in: The fraction of each chain to drop: 0.5, or none after `tempered`'s own burn-in.
        tolerance: The largest Monte Carlo error of a settled edge; 0.02. Without `steps`, any
            sampler that is given one runs until it is met, or until a cap.
        prior: uniform, edge-penalty:A, beta-binomial:A,B, mbc:A,B or jump-penalty:A. The default is
            the sampler's.
        max_clique: The largest clique allowed.
        edge_prior: Prior probabilities of some edges, with 0 to forbid and 1 to require: a file or
            a frame with the columns source, target and probability, or a matrix with NaN elsewhere.
        model: auto, gaussian, copula or discrete.
        raw: Take Gaussian data as they are, with mean zero, as the paper does.
        delta: The Gaussian prior's degrees of freedom: 3, or 1 if `raw`.
        scale: Its scale, for the standardised columns unless `raw`: a matrix, a diagonal or a
            number. By default it is learned from the data, or is 1 if `raw`.
        pseudo_obs: The discrete prior's total count; 1 by default.
        drop_missing: Drop rows with missing or infinite values, and do not model the gaps.
        columns: The variables, as labels or patterns such as "Q*"; by default all that suit.
        exclude: Columns to leave out.
        adjust_for: Covariates to regress out. Nominal columns among measurements always are.
        weights: The column that counts how often each row occurs.
        observations: The data are a covariance or correlation matrix of so many rows.
        missing_values: Codes for a missing cell, or a mapping from labels to such codes.
        level_order: The levels of ordinal words, from low to high; or several such lists.
        transpose: The rows are the variables.
        differences: Analyse each row less the one before it, for series in time.
        start: A decomposable NetworkX graph or adjacency matrix to start every chain from.
        threads: At most this many; by default one per core.
        time_limit: Seconds after which to stop and keep what was sampled, as Ctrl-C does.
        progress: Show a bar. By default it shows in a terminal or a notebook.
        **options: The sampler's own, such as refresh="relink" or particles=100.

    Raises:
        InputError: If the data or a setting cannot be used.

    Warns:
        InputWarning: If the data give reason to doubt the answer.
        ConvergenceWarning: If the chains fail a check, or Ctrl-C stopped them.
    """
    reading = Reading(
        transpose=transpose,
        columns=columns,
        exclude=exclude,
        adjust_for=adjust_for,
        weights=weights,
        observations=observations,
        missing_values=missing_values,
        level_order=level_order,
        differences=differences,
        drop_missing=drop_missing,
    )
    given = ModelOptions(model, raw, delta, scale, pseudo_obs)
    problem = set_problem(data, reading, given, needs_complete_data(sampler))
    limits = Limits(steps, threads, time_limit, progress)
    options |= {"prior": prior, "max_clique": max_clique, "edge_prior": edge_prior}
    return with_warnings(
        run_problem(problem, sampler, options, chains, seed, burn_in, tolerance, start, limits)
    )


def needs_complete_data(sampler: str) -> str | None:
    """Return the sampler's name for an error message if it refuses unobserved cells, else None."""
    is_refused = sampler_named(sampler).unobserved_cells == "refused"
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
    """`sample`, for a caller that reports the ending itself."""
    table, model, model_options, transform = problem
    steps, threads, time_limit, _ = limits
    require_sense(chains=chains, seed=seed, burn_in=burn_in, tolerance=tolerance)
    require_sense(threads=threads, time_limit=time_limit)
    if options["edge_prior"] is not None:
        options = options | {"edge_prior": listed_pairs(options["edge_prior"], table.labels)}
    settings = resolve(sampler, model.order, steps=steps, **options)
    is_decomposable = settings.target.is_decomposable
    edges = None if start is None else graph_edges(start, table.labels, is_decomposable)
    require_allowed(edges, model.order, settings)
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
    limits = limits._replace(steps=None if until_settled else settings.steps)
    unsampled = StoredRun(table.labels, model, [], metadata, RecordFolder(), transform=transform)
    return Posterior(start_run(unsampled, settings, edges, limits))


def _first_metadata(problem: Problem, settings: Settings, stated: RunSettings) -> Metadata:
    """Describe a run that has not yet taken a step."""
    table = problem.table
    target = settings.target.describe(settings.prior, len(settings.edge_prior))
    if isinstance(problem.model, AugmentedModel) and settings.sampler.unobserved_cells != "sampled":
        target += ", on one expected completion of the unobserved cells"
    return Metadata(
        settings=stated,
        exact=settings.exact,
        target=target,
        sampling_seconds=0.0,
        input=table.notes,
        versions=versions(),
        warnings=table.warnings,
        columns=table.columns,
        codebook=table.codebook or Codebook.plain(table.labels, table.levels),
    )
