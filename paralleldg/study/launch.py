"""Starting the workflow from an installed package."""

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from paralleldg.errors import InputError, suggest
from paralleldg.files import user_path, write_json
from paralleldg.study.config.reading import load_config
from paralleldg.study.jobs.names import digest
from paralleldg.study.jobs.paths import workflow_root
from paralleldg.study.plan.plan import Plan
from paralleldg.study.progress import run_with_progress
from paralleldg.study.run.images import Containers


def launch(config: str, options: list[str], slurm: bool, progress: bool = False) -> None:
    """Check the config, then replace this process with Snakemake running the study.

    `config` is a file, or the name of a bundled config. `options` are passed on to Snakemake.
    With `progress`, this process stays, to show a progress bar in place of Snakemake's log.
    """
    if importlib.util.find_spec("snakemake") is None:
        raise InputError("Studies need Snakemake. Install paralleldg with its 'workflow' extra.")
    root = workflow_root()
    bundled = {path.stem: path for path in (root / "config").glob("*.json")}
    file = user_path(config)
    if not file.is_file() and config not in bundled:
        raise InputError(
            f"'{config}' is neither a file nor one of our configs. {suggest(config, bundled)}"
        )
    content = load_config(file if file.is_file() else bundled[config])
    # Whether containers are on is for Snakemake to say.
    plan = Plan(content | _overrides(options), Containers())
    # Snakemake reads UTF-8 alone, and a cluster's jobs read the file again.
    plain = Path(".snakemake", "configs", f"{digest(content)}.json")
    write_json(plain, content)
    arguments = ["--snakefile", str(root / "Snakefile"), "--configfile", str(plain)]
    arguments += (
        ["--profile", str(root / "workflow/profiles/slurm")] if slurm else ["--cores", "all"]
    )
    command = [sys.executable, "-m", "snakemake", *arguments, *options]
    if progress:
        summary = plan.summary_path
        raise SystemExit(run_with_progress(command, _environment(), summary, not options))
    os.execve(sys.executable, command, _environment())


def _overrides(options: list[str]) -> dict[str, Any]:
    """Return the config's keys that Snakemake's option --config sets."""
    if not options:
        return {}
    from snakemake.cli import get_argument_parser, parse_config

    try:
        return dict(parse_config(get_argument_parser().parse_known_args(options)[0].config))
    except ValueError as error:
        raise InputError(f"--config: {error}") from None


def _environment() -> dict[str, str]:
    """Return Snakemake's environment, with this Python first on the path.

    If the home folder is not writable and no cache is set, caches go in the study's folder.
    """
    environment = dict(os.environ)
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    if "XDG_CACHE_HOME" not in environment and not os.access(os.path.expanduser("~"), os.W_OK):
        cache = os.path.abspath(".snakemake/cache")
        environment |= {"XDG_CACHE_HOME": cache, "MPLCONFIGDIR": f"{cache}/matplotlib"}
    return environment
