"""The progress bar of a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Display:
    """A handle on the progress bar. Without `draw` it shows nothing.

    `draw` takes a caption and the share of the work that is done. The running code sets `measure`
    to a function that gives that share.
    """

    def __init__(self, draw: Callable[[str, float], None] | None = None) -> None:
        self._draw = draw
        self.measure: Callable[[], float] = lambda: 0.0  # the share done, of the most there can be

    def show(self, activity: str) -> None:
        """Redraw the bar, with `activity` as its caption."""
        if self._draw:
            self._draw(activity, self.measure())


@contextmanager
def displayed(wanted: bool | None) -> Iterator[Display]:
    """Open a progress bar on standard error for the length of the context.

    If `wanted` is None, the bar shows only in a terminal or a notebook, and is erased at the end.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter if wanted is None else wanted):
        yield Display()
        return
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=not wanted, auto_refresh=False) as bar:
        task = bar.add_task("", total=1)
        yield Display(
            lambda text, done: bar.update(task, description=text, completed=done, refresh=True)
        )
