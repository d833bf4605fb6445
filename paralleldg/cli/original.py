"""The commands `parallelDG_ggm_sample` and `parallelDG_loglinear_sample`.

They take the same flags as the commands of those names in the original parallelDG package.
"""

import argparse
import secrets
from pathlib import Path

from paralleldg.cli.messages import plain_messages
from paralleldg.errors import InputError


def ggm_sample() -> None:
    """Run `parallelDG_ggm_sample`, which samples graphs for continuous data."""
    _run("continuous", ["-d", "--deltas"])


def loglinear_sample() -> None:
    """Run `parallelDG_loglinear_sample`, which samples graphs for discrete data."""
    _run("discrete", ["--pseudo_obs"])


def _parser(datatype: str, strength_flags: list[str]) -> argparse.ArgumentParser:
    """Build the parser of the original's flags for "continuous" or "discrete" data.

    `strength_flags` are the spellings of the flag that sets the strength of the model's prior: its
    degrees of freedom, or its pseudo-observations.
    """
    parser = argparse.ArgumentParser(description=f"Sample decomposable graphs for {datatype} data.")
    add = parser.add_argument
    add("-f", "--data_filename", required=True, help="a data file in Benchpress's layout")
    add("-M", "--trajectory_length", type=int, nargs="+", required=True, help="states per chain")
    add("-R", "--randomize", type=int, nargs="+", required=True, help="steps between refreshes")
    add(
        "-p",
        "--graph-prior",
        "--graph_prior",
        nargs="+",
        default=["mbc"],
        help="a name, then numbers",
    )
    add(
        *strength_flags,
        dest="strengths",
        type=float,
        nargs="+",
        default=[1.0],
        help="the model's prior",
    )
    add("-s", "--seed", type=int, help="random by default")
    add("--reps", type=int, default=1, help="repetitions")
    add("-o", "--output_directory", default=".")
    add("-F", "--output_filename", help="graph_traj_<seed>.csv by default")
    add("-t", "--output_format", help="the output is always a Benchpress trajectory")
    add("--parallel", action="store_true", help="the parallel sampler, not the single-move one")
    if datatype == "discrete":
        add("--reset_cache", action="store_true", help="has no effect")
    else:
        add("--centre", action="store_true", help="subtract each column's mean")
    return parser


def _run(datatype: str, strength_flags: list[str]) -> None:
    """Parse the command line, run the chains, and print the path of each file written."""
    flags = _parser(datatype, strength_flags).parse_args()
    with plain_messages():
        from paralleldg.cli.original_runs import run_original
        from paralleldg.formats.data import read_data
        from paralleldg.study.modules.samplers import original_prior

        try:
            numbers = list(map(float, flags.graph_prior[1:]))
        except ValueError:
            raise InputError("After the prior's name, give numbers, as in -p mbc 2 4.") from None
        seed = secrets.randbits(31) if flags.seed is None else flags.seed
        for path in run_original(
            read_data(flags.data_filename, datatype),
            Path(flags.output_directory, flags.output_filename or f"graph_traj_{seed}.csv"),
            parallel=flags.parallel,
            prior=original_prior(flags.graph_prior[0], numbers),
            lengths=flags.trajectory_length,
            intervals=flags.randomize,
            strengths=flags.strengths,
            repetitions=flags.reps,
            seed=seed,
            centre=getattr(flags, "centre", False),
        ):
            print(f"wrote file: {path}")
