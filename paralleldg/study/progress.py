"""Running Snakemake behind a progress bar, with its own log kept in a file."""

import re
import signal
import subprocess
import sys
from collections import deque
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

LOG = Path("results/logs/snakemake.log")
_DONE = re.compile(r"(\d+) of (\d+) steps \(")
_SHOWN = 40  # lines from the end of the log
_REPORTS = 10  # lines of progress, where there is no terminal to draw a bar in


def run_with_progress(
    command: list[str], environment: dict[str, str], summary: str, is_whole_study: bool
) -> int:
    """Run a Snakemake command, show how many jobs are done, and return its exit status.

    At the end, print the study's `summary` file if it is current, and otherwise the end of the log.
    It is current if this run wrote it, or if the command runs the whole study in this folder. A dry
    run, for example, leaves the summary of an earlier run as it was.
    """
    earlier = _date_of(summary)
    LOG.parent.mkdir(parents=True, exist_ok=True)
    console = Console(stderr=True)
    last = deque[str](maxlen=_SHOWN)
    print(f"Starting Snakemake. Its log goes to {LOG}.", file=sys.stderr)
    with (
        subprocess.Popen(
            command,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as snakemake,
        LOG.open("w", encoding="utf-8", buffering=1) as log,
        Progress(
            *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn(),
            console=console, disable=not console.is_terminal,
        ) as progress,
    ):  # fmt: skip
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Snakemake gets Ctrl-C too, and tidies up
        signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate())
        bar = progress.add_task("Jobs", total=None)
        for line in snakemake.stdout or ():
            log.write(line)
            last.append(line)
            if counts := _DONE.match(line):
                done, total = map(int, counts.groups())
                progress.update(bar, completed=done, total=total)
                is_due = done * _REPORTS // total > (done - 1) * _REPORTS // total
                if is_due and not console.is_terminal:
                    print(f"{done:,} of {total:,} jobs are done.", file=sys.stderr)
    if snakemake.returncode:
        print(f"{''.join(last)}\nThe study stopped. Its whole log is {LOG}.", file=sys.stderr)
    elif is_whole_study or _date_of(summary) != earlier:
        print(Path(summary).read_text(encoding="utf-8"), end="")
    else:
        print("".join(last), end="", file=sys.stderr)
    return snakemake.returncode


def _date_of(path: str) -> int | None:
    """Return when a file was last written, or None if it does not exist."""
    return Path(path).stat().st_mtime_ns if Path(path).exists() else None
