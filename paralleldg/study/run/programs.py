"""Running another program so that it ends with its job, and saying why it failed if it does."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Literal, NamedTuple

from paralleldg.study.run import guardian
from paralleldg.study.run.failures import RunFailed

_GRACE_SECONDS = 3  # for a program to write what it has, once its time is up
_KEPT_LINES, _LONGEST_LINE = 40, 300
_NAMES_AN_ERROR = re.compile(r"(?i)error|fatal|exception|not found|cannot|can't")
# The shell's statuses for a program that it cannot start, and for one that was killed from
# outside, as happens when memory runs out.
_SET_UP_STATUSES = {126, 127, 128 + signal.SIGKILL, 128 + signal.SIGTERM}
_SET_UP_STATUSES |= {-signal.SIGKILL, -signal.SIGTERM}
# How Apptainer, Python, R, Java and the system say that the machine lacks something.
_SET_UP_MESSAGES = re.compile(
    r"^FATAL: |ModuleNotFoundError|ImportError|No module named|no package called"
    r"|ClassNotFoundException|NoClassDefFoundError|Unable to access jarfile|shared librar"
    r"|not found$|No such file|Permission denied|No space left|quota exceeded"
    r"|MemoryError|annot allocate",
    re.MULTILINE,
)


class Ended(NamedTuple):
    """How a program ended."""

    seconds: float
    timed_out: bool
    messages: list[str]  # its last lines, in case its output is of no use

    def failure(self, reason: str, is_set_up: bool = False) -> RunFailed:
        """Return the failure of this run, with the program's own last words added to the reason."""
        is_set_up = is_set_up or bool(_SET_UP_MESSAGES.search("\n".join(self.messages)))
        kind: Literal["set-up", "error"] = "set-up" if is_set_up else "error"
        return RunFailed(reason + _last_words(self.messages), kind, self.seconds)


def run_program(
    arguments: list[str],
    *,
    scratch: Path,
    environment: Mapping[str, str],
    timeout: float | None,
    stdin: str | None = None,
    stdout: Path | None = None,
) -> Ended:
    """Run a program to its end or its timeout, and copy its messages to the job's log.

    `stdin` and `stdout` are files for those streams. Raise `RunFailed` if it cannot be started, or
    if it exits with an error.
    """
    token = uuid.uuid4().hex
    messages = deque[str](maxlen=_KEPT_LINES)
    with ExitStack() as stack, _guarded(token, scratch) as tell_guardian:
        source = stack.enter_context(open(stdin or os.devnull, "rb"))
        sink = stack.enter_context(open(stdout, "wb")) if stdout else subprocess.PIPE
        began = time.perf_counter()
        try:
            process = subprocess.Popen(
                arguments,
                stdin=source,
                stdout=sink,
                stderr=subprocess.PIPE if stdout else subprocess.STDOUT,
                env={**environment, guardian.TOKEN_VARIABLE: token},
                start_new_session=True,
            )
        except OSError as error:
            raise RunFailed(f"Cannot start '{arguments[0]}': {error.strerror}.", "set-up") from None
        print(process.pid, file=tell_guardian, flush=True)
        stream = process.stderr if stdout else process.stdout
        copier = threading.Thread(target=_copy_to_log, args=(stream, messages), daemon=True)
        copier.start()
        timed_out = _wait(process, timeout)
        seconds = time.perf_counter() - began
    process.wait()
    copier.join(_GRACE_SECONDS)
    ended = Ended(seconds, timed_out, list(messages))
    status = process.returncode
    if status and not timed_out:
        raise ended.failure(_in_words(status), status in _SET_UP_STATUSES)
    return ended


@contextmanager
def _guarded(token: str, scratch: Path) -> Iterator[IO[str]]:
    """Start the guardian (see `guardian.py`), and yield its standard input.

    When this context ends, so has the program.
    """
    command = [sys.executable, "-P", guardian.__file__, token, str(scratch)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, text=True, start_new_session=True
    ) as watcher:
        assert watcher.stdin
        yield watcher.stdin
        print(guardian.FINISHED, file=watcher.stdin)


def _copy_to_log(stream: IO[bytes], last_lines: deque[str]) -> None:
    """Copy a program's messages to the job's log, and keep the latest of them in `last_lines`."""
    with stream:
        for raw in iter(lambda: stream.readline(1 << 16), b""):
            line = raw.decode(errors="replace")
            print(line, end="", file=sys.stderr, flush=True)
            if line.strip():
                last_lines.append(line.strip().rpartition("\r")[2][:_LONGEST_LINE])


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> bool:
    """Wait for the program, and interrupt it at its timeout. Return whether it timed out."""
    try:
        process.wait(timeout)
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGINT)
            process.wait(_GRACE_SECONDS)
        process.kill()
        return True
    return False


def _last_words(messages: list[str]) -> str:
    """Return a sentence with the last message that reads like an error, and the very last one."""
    messages = [line for line in messages if line != "Execution halted"]  # R's, after any error
    if not messages:
        return ""
    chosen = {len(messages) - 1}
    if errors := [index for index, line in enumerate(messages) if _NAMES_AN_ERROR.search(line)]:
        continues = messages[errors[-1]].endswith(":")  # R puts a long message on the next line
        chosen |= {errors[-1], min(errors[-1] + continues, len(messages) - 1)}
    return " It said: " + " | ".join(messages[index] for index in sorted(chosen))


def _in_words(status: int) -> str:
    """Return a sentence that says how a command failed. A negative status means a signal."""
    if status < 0:
        return f"The command was killed by signal {-status} ({signal.strsignal(-status)})."
    return f"The command failed with exit status {status}."
