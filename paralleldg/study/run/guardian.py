"""The guardian: a small process that cleans up after an external program, however the job ends.

Its arguments are TOKEN SCRATCH: the mark of the program's processes, and the job's scratch folder.

The job holds this process's standard input open, and writes the program's process id to it. The
input closes when the job is done with the program, and also when the job is killed outright. The
guardian then kills every process that the program started. If the job has not said `FINISHED`,
it removes the job's scratch folder too.

It runs as a file, and so imports nothing from the package.
"""

import os
import shutil
import sys
from contextlib import suppress

TOKEN_VARIABLE = "PARALLELDG_JOB"  # marks the program's processes, even those that detach
FINISHED = "finished"
_MOST_SWEEPS = 20  # a process can start another while it is being killed


def _kill_processes(token: str, sessions: list[int]) -> None:
    """Kill every process that is in one of the `sessions`, or has `token` in its environment."""
    import psutil

    for _ in range(_MOST_SWEEPS):
        killed = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if process.status() != psutil.STATUS_ZOMBIE and (
                    os.getsid(process.pid) in sessions
                    or process.environ().get(TOKEN_VARIABLE) == token
                ):
                    process.kill()
                    killed.append(process)
        if not killed:
            return
        psutil.wait_procs(killed, timeout=0.1)


def main(token: str, scratch: str) -> None:
    """Wait for the job to close this process's input, and then clean up after the program."""
    words = sys.stdin.read().split()
    _kill_processes(token, [int(word) for word in words if word != FINISHED])
    if FINISHED not in words:
        shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
