"""Where a study keeps its files, relative to the folder that it runs in."""

from pathlib import PurePosixPath

RESULTS = "results"
WORKING_FILES = ".snakemake/paralleldg"  # caches and notes, which can be deleted between runs
BENCHPRESS_MODULES = "workflow/rules/structure_learning_algorithms"  # from Benchpress's root


def log_of(output: str) -> str:
    """Return the log of the job that writes a simulated input, a chain or its scores."""
    path = PurePosixPath(output)
    name = path.name if path.parent.name == "parameters" else path.stem
    return f"{RESULTS}/logs/{path.parent.name}/{name}.log"
