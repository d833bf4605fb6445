"""The commands `paralleldg learn`, `sample`, `resume`, `example` and `compile`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from paralleldg.cli.delivery import deliver, require_writable
from paralleldg.cli.flags import copy_options, with_sampler_options
from paralleldg.errors import InputError, warn
from paralleldg.files import atomic_path
from paralleldg.samplers.registry import AUTO, DEFAULT_SAMPLER, SAMPLERS
from paralleldg.tables.options import Reading


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


Several = list[str] | None  # an option that may be repeated
Tolerance = Annotated[
    float | None, _option("Sample until no edge's Monte Carlo error is above this (default 0.02).")
]
Threads = Annotated[int | None, _option("The most threads to use; by default one per core.")]
TimeLimit = Annotated[float | None, _option("Stop after these seconds, and keep the sample.")]
Trajectories = Annotated[bool, _option("Write Benchpress trajectories too.", "--trajectories")]


@with_sampler_options
def sample(
    data: Annotated[
        Path,
        typer.Argument(
            help="A table, in any common format; - reads standard input.", metavar="DATA"
        ),
    ],
    out: Annotated[Path, _option("The folder for the results.", metavar="DIR")],
    sampler: Annotated[
        str, _option(", ".join([AUTO, *SAMPLERS]) + ".", metavar="NAME")
    ] = DEFAULT_SAMPLER,
    steps: Annotated[
        int | None, _option("Steps per chain. By default, a run goes on until it settles.")
    ] = None,
    chains: Annotated[int, _option("Independent chains.")] = 4,
    seed: Annotated[int, _option("The same seed gives the same result.")] = 0,
    burn_in: Annotated[
        float | None, _option("The fraction to drop: 0.5, or none after a sampler's own burn-in.")
    ] = None,
    tolerance: Tolerance = None,
    prior: Annotated[
        str | None,
        _option("uniform, edge-penalty:A, beta-binomial:A,B, mbc:A,B, jump-penalty:A or learned."),
    ] = None,
    max_clique: Annotated[int | None, _option("The largest clique allowed.")] = None,
    edge_prior: Annotated[
        Path | None, _option("Rows of source,target,probability; 0 forbids and 1 requires.")
    ] = None,
    start: Annotated[Path | None, _option("An adjacency matrix to start from.")] = None,
    model: Annotated[str, _option("auto, gaussian, copula or discrete.")] = "auto",
    raw: Annotated[bool, _option("Do not centre or scale: the paper's set-up.", "--raw")] = False,
    delta: Annotated[float | None, _option("Gaussian degrees of freedom: 3, or 1 if raw.")] = None,
    scale: Annotated[
        Path | None, _option("The Gaussian prior's scale: a file or a number. Learned by default.")
    ] = None,
    pseudo_obs: Annotated[
        float | None, _option("The discrete prior's total count. Learned by default.")
    ] = None,
    drop_missing: Annotated[
        bool, _option("Drop rows with missing values.", "--drop-missing")
    ] = False,
    header: Annotated[bool | None, _option("Whether the table has labels. Detected.")] = None,
    row_names: Annotated[
        bool | None, _option("Whether its first column is names. Detected.")
    ] = None,
    levels_row: Annotated[
        bool | None, _option("Whether it has Benchpress's levels row. Detected.")
    ] = None,
    delimiter: Annotated[str | None, _option("One character, tab or space. Detected.")] = None,
    decimal: Annotated[str | None, _option("'.' or ','. Detected.")] = None,
    encoding: Annotated[str | None, _option("Such as cp1250. Detected.")] = None,
    sheet: Annotated[str | None, _option("The workbook's sheet, or the archive's file.")] = None,
    skip_lines: Annotated[
        Several, _option("Lines to ignore, such as 1,17-20.", metavar="LINES")
    ] = None,
    transpose: Annotated[bool, _option("The rows are the variables.", "--transpose")] = False,
    columns: Annotated[
        Several, _option("The variables: labels, or patterns such as 'Q*'.", metavar="A,B")
    ] = None,
    exclude: Annotated[Several, _option("Columns to leave out.", metavar="A,B")] = None,
    adjust_for: Annotated[Several, _option("Covariates to regress out.", metavar="A,B")] = None,
    weights: Annotated[
        str | None, _option("The column that counts the rows.", metavar="COLUMN")
    ] = None,
    observations: Annotated[
        int | None, _option("DATA is a covariance or correlation matrix of N rows.", metavar="N")
    ] = None,
    missing_values: Annotated[
        Several, _option("Codes for a missing cell, such as -99,999 or 'Q*=9'.", metavar="CODES")
    ] = None,
    level_order: Annotated[
        Several,
        _option(
            "Levels from low to high, as in lo,mid,hi or 'Q*=no,some,all'; once for each scale.",
            metavar="A,B",
        ),
    ] = None,
    differences: Annotated[
        bool, _option("Analyse each row less the one before it.", "--differences")
    ] = False,
    log_ratio: Annotated[
        Several,
        _option(
            "Counts or shares of a whole, such as '*': take centred log-ratios.", metavar="A,B"
        ),
    ] = None,
    composition: Annotated[
        Several, _option("As --log-ratio, but once for each of several wholes.", metavar="A,B")
    ] = None,
    nominal: Annotated[
        Several, _option("Columns whose numbers are codes for categories.", metavar="A,B")
    ] = None,
    negligible: Annotated[
        float | None, _option("The size below which a weight counts as negligible (default 0.1).")
    ] = None,
    threads: Threads = None,
    time_limit: TimeLimit = None,
    save_chains: Annotated[bool, _option("Write posterior.zip, to load or to resume.")] = True,
    trajectories: Trajectories = False,
    **options: Any,
) -> None:
    """Sample the posterior over graphs for a table: decomposable graphs, or as --sampler says."""
    from paralleldg.analysis import sampling
    from paralleldg.analysis.arguments import checks
    from paralleldg.analysis.arguments.problem import ModelOptions, set_problem
    from paralleldg.analysis.output.result_files import result_names
    from paralleldg.analysis.run import starting

    reading = Reading.among(locals())
    written = result_names(min(chains, checks.MOST_CHAINS) * trajectories)
    require_writable(out, written, [data, start, scale, edge_prior])
    given = ModelOptions(model, raw, delta, scale, pseudo_obs)
    problem = set_problem(
        data, reading, given, sampling.needs_complete_data(sampler), sampler == AUTO
    )
    limits = starting.Limits(steps, threads, time_limit, None)
    options |= {"prior": prior, "max_clique": max_clique, "edge_prior": edge_prior}
    posterior = sampling.run_problem(
        problem, sampler, options, chains, seed, burn_in, tolerance, start, limits, negligible
    )
    del problem  # its matrix, from before the scale was learned, is as large as the one in use
    deliver(posterior, out, save_chains, trajectories)


def learn(**arguments: Any) -> None:
    """Learn a table's graph: choose decomposable graphs or all graphs, and sample the posterior."""
    sample(**arguments)


copy_options(sample, learn, sampler=AUTO)


def resume(
    run: Annotated[
        Path, typer.Argument(help="A folder of results, or its posterior.zip.", metavar="FOLDER")
    ],
    out: Annotated[Path | None, _option("Write here, not over the run.", metavar="DIR")] = None,
    steps: Annotated[
        int | None, _option("Steps to add to each chain. By default, until it settles.")
    ] = None,
    tolerance: Tolerance = None,
    threads: Threads = None,
    time_limit: TimeLimit = None,
    trajectories: Trajectories = False,
) -> None:
    """Continue a saved run, and write its results again."""
    from paralleldg.analysis import storage
    from paralleldg.analysis.output import folder, result_files
    from paralleldg.analysis.posterior import Posterior
    from paralleldg.analysis.run import starting

    saved = folder.saved_run(run)
    before = storage.load(saved)
    if out is None and saved.name != folder.SAVED:
        raise InputError(f"{run} is not in a folder of results. Give --out.")
    out = out or saved.parent
    require_writable(out, result_files.result_names(), [])
    limits = starting.Limits(steps, threads, time_limit, None)
    posterior = Posterior(starting.continue_run(before, tolerance, limits))
    for message in posterior.warnings:
        warn(message)
    had_trajectories = (out / result_files.trajectory_file(0).name).exists()
    deliver(posterior, out, True, trajectories or had_trajectories)


def example(
    file: Annotated[Path, typer.Argument(help="The CSV file to write.")] = Path("survey.csv"),
) -> None:
    """Write a simulated staff survey, to try the other commands on."""
    from paralleldg.simulation.survey import survey_file

    content = survey_file()
    if file.exists() and not (file.is_file() and file.read_bytes() == content):
        raise InputError(f"{file} already exists. Give the name of a new file.")
    with atomic_path(file) as scratch:
        scratch.write_bytes(content)
    typer.echo(f"Wrote {file}. Now try: paralleldg learn {file} --out results/survey")


def compile_samplers() -> None:
    """Compile every sampler now, so that no later run has to."""
    from paralleldg.chains.preparation import compile_all

    typer.echo(f"The compiled samplers are in {compile_all()}")
