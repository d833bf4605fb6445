"""Worker threads that run tasks a chunk at a time, and handle time limits and signals.

A *task* is an iterator that does one short chunk of work each time it is advanced.
"""

import math
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, Self

from paralleldg.arrays import Scalars

_TICK_SECONDS = 0.05
_BURN_IN_SHARE = 0.5  # of a time limit
_SIGNALS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}
TERMINATED = 128 + signal.SIGTERM  # the exit status after SIGTERM


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def exit_on_termination(*signalled: Any) -> None:
    """Handle SIGTERM by raising SystemExit, so that temporary files are removed on the way out."""
    raise SystemExit(TERMINATED)


def raise_if_signalled(status: str | None) -> None:
    """Raise KeyboardInterrupt or SystemExit if `status` says that a signal stopped the work.

    This is for callers that must not take part of the work for the whole.
    """
    if status == "interrupted":
        raise KeyboardInterrupt
    if status == "terminated":
        exit_on_termination()


@contextmanager
def signals_held(on_signal: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until the enclosed code has ended, and then act on the first.

    This is for work that must not be cut short, such as saving a finished run. `on_signal` is
    called when the first signal comes.
    """
    held: list[int] = []

    def hold(number: int, frame: Any) -> None:
        held.append(number)
        if len(held) == 1:
            on_signal()

    with ExitStack() as stack:
        _take_signals(hold, stack)
        yield
    if held:
        signal.raise_signal(held[0])


def _take_signals(handler: Callable[[int, Any], None], stack: ExitStack) -> None:
    """Handle Ctrl-C and SIGTERM until `stack` closes, unless another handler has them already."""
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            before = signal.getsignal(number)
            if before in (signal.SIG_DFL, signal.default_int_handler, exit_on_termination):
                signal.signal(number, handler)
                stack.callback(signal.signal, number, before)


class Workers:
    """A pool of threads with a clock and a time limit, used as a context manager.

    While the context is entered on the main thread, a first Ctrl-C or SIGTERM sets `status` and
    raises nothing. A second signal raises as usual. Another program's signal handlers are left in
    place.
    """

    def __init__(self, threads: int, time_limit: float | None = None) -> None:
        self.threads = threads
        self._limit = math.inf if time_limit is None else time_limit
        self.status: str | None = None  # "timeout", "interrupted" or "terminated"
        self.activity = ""  # with `share_done`, what a progress bar shows at each tick
        self.share_done: Callable[[], float] = lambda: 0.0
        self.cut_burn_in = False  # whether a burn-in was told to end
        self.on_tick: Callable[[], None] = lambda: None
        self._tallies: list[Scalars] = []
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._pool = self._stack.enter_context(ThreadPoolExecutor(self.threads))
        _take_signals(self._on_signal, self._stack)
        self._began = time.perf_counter()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.close()

    def _on_signal(self, number: int, frame: Any) -> None:
        """Ask the work to stop at the first signal, and raise at the second."""
        if self.status in _SIGNALS.values():
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(TERMINATED)
        self.stop(_SIGNALS[signal.Signals(number)])

    def stop(self, status: str) -> None:
        """Record why the work must stop, and tell the kernels that are being watched."""
        self.status = status
        for tally in self._tallies:
            tally["stop"] = 1

    @contextmanager
    def watching(self, tallies: list[Scalars]) -> Iterator[None]:
        """Within the context, let a stop end these tallies' kernels after their current step."""
        self._tallies = tallies
        if self.status:
            self.stop(self.status)
        try:
            yield
        finally:
            self._tallies = []

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Set the time limit aside within the context, for a check that must run after it.

        A new signal still stops the work. An earlier `status` is hidden until the context ends.
        """
        status = self.status
        limit = self._limit
        self.status = None
        self._limit = math.inf
        self.cut_burn_in = False
        try:
            yield
        finally:
            self.status = self.status or status
            self._limit = limit

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock within the context, as for compilation, which no timing includes."""
        began = time.perf_counter()
        yield
        self._began += time.perf_counter() - began

    @property
    def seconds(self) -> float:
        """The wall time since the context was entered."""
        return time.perf_counter() - self._began

    @property
    def must_end_burn_in(self) -> bool:
        """Whether a burn-in must end, because of a stop or because half the time limit has passed.

        A true answer is remembered in `cut_burn_in`.
        """
        self.cut_burn_in |= bool(self.status) or self.seconds > _BURN_IN_SHARE * self._limit
        return self.cut_burn_in

    def announce(self, activity: str) -> None:
        """Say what is going on, for the progress display."""
        self.activity = activity
        self.on_tick()

    def run(self, tasks: Sequence[Iterator[object]]) -> None:
        """Run the tasks to their ends on the threads, and raise any exception that one raised.

        The tasks take turns, so all are about as far on when they are stopped. A task must notice a
        stop and end itself.
        """
        waiting = deque(tasks)
        failed = threading.Event()
        futures = [self._pool.submit(_work, waiting, failed) for _ in range(self.threads)]
        try:
            while not self._wait_a_tick(futures):
                pass
        finally:
            failed.set()
            wait(futures)
        for future in futures:
            future.result()

    def _wait_a_tick(self, futures: list[Any]) -> bool:
        """Wait briefly, check the time limit and call `on_tick`. Return whether all is done."""
        try:
            done = not wait(futures, _TICK_SECONDS).not_done
            if self.seconds >= self._limit and not self.status:
                self.stop("timeout")
            self.on_tick()
        except KeyboardInterrupt:  # from another program's handler, or a second Ctrl-C
            if self.status == "interrupted":
                raise
            self.stop("interrupted")
            return False
        return done


def _work(waiting: deque[Iterator[object]], failed: threading.Event) -> None:
    """Advance the waiting tasks in turn on one thread, until none is waiting or `failed` is set."""
    while not failed.is_set():
        try:
            task = waiting.popleft()
        except IndexError:
            return
        try:
            next(task)
        except StopIteration:
            continue
        except BaseException:
            failed.set()
            raise
        waiting.append(task)
