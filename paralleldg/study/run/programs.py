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
from typing import IO, NamedTuple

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
    """How a program ended, if it did not fail."""

    seconds: float
    timed_out: bool
    last_words: str  # its likeliest error message, in case its output is of no use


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
    token, messages = uuid.uuid4().hex, deque[str](maxlen=_KEPT_LINES)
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
    if process.returncode and not timed_out:
        raise _failure(process.returncode, list(messages), seconds)
    return Ended(seconds, timed_out, _last_words(list(messages)))


@contextmanager
def _guarded(token: str, scratch: Path) -> Iterator[IO[str]]:
    """Start the guardian, and yield its input. When this context ends, so has the program."""
    command = [sys.executable, "-P", guardian.__file__, token, str(scratch)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, text=True, start_new_session=True
    ) as watcher:
        assert watcher.stdin
        yield watcher.stdin
        print(guardian.FINISHED, file=watcher.stdin)


def _copy_to_log(stream: IO[bytes], last_lines: deque[str]) -> None:
    with stream:
        for raw in iter(lambda: stream.readline(1 << 16), b""):
            line = raw.decode(errors="replace")
            print(line, end="", file=sys.stderr, flush=True)
            if line.strip():
                last_lines.append(line.strip().rpartition("\r")[2][:_LONGEST_LINE])


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> bool:
    """Wait for the program, and interrupt it at its timeout. Return whether it got that far."""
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
    """Return a sentence with the last message that reads like an error, or else the very last."""
    lines = [index for index, line in enumerate(messages) if _NAMES_AN_ERROR.search(line)]
    if not messages:
        return ""
    index = lines[-1] if lines else len(messages) - 1
    count = 2 if messages[index].endswith(":") else 1  # R puts a long message on the next line
    return " It said: " + " ".join(messages[index : index + count])


def _failure(status: int, messages: list[str], seconds: float) -> RunFailed:
    if status < 0:
        reason = f"The command was killed by signal {-status} ({signal.strsignal(-status)})."
    else:
        reason = f"The command failed with exit status {status}."
    is_set_up = status in _SET_UP_STATUSES or _SET_UP_MESSAGES.search("\n".join(messages))
    return RunFailed(reason + _last_words(messages), "set-up" if is_set_up else "error", seconds)
