"""Where a study keeps its files, relative to the folder that it runs in."""

from pathlib import Path, PurePosixPath

RESULTS = "results"
WORKING_FILES = ".snakemake/paralleldg"  # caches and notes, which can be deleted between runs


def log_of(output: str) -> str:
    """Return the log of the job that writes a simulated input, a chain or its scores."""
    path = PurePosixPath(output)
    name = path.name if path.parent.name in ("parameters", "generated") else path.stem
    return f"{RESULTS}/logs/{path.parent.name}/{name}.log"


def workflow_root() -> Path:
    """Return the folder of the Snakefile: inside a wheel's package, or above a checkout's."""
    package = Path(__file__).parents[2]
    return package / "_study" if (package / "_study").is_dir() else package.parent
