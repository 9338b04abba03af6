"""Progress bars, drawn by a thread that polls the running tasks."""

from __future__ import annotations

import bisect
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .._tasks import Task, watcher

if TYPE_CHECKING:
    from rich.table import Table

#: Work that is over in fewer seconds shows nothing, and does not even import rich.
DELAY = 0.5
_REFRESH = 0.1


@contextmanager
def show_progress() -> Iterator[None]:
    """Show the progress of long work in the block: in a notebook, or on stderr if it is a terminal.

    A task with a total shows the time left, by its recent pace. The bars vanish when the work ends.

    >>> import pregel as pg
    >>> with pg.show_progress():
    ...     graph = pg.Graph.from_edges([(1, 2)])
    """
    screen = _screen() if watcher.get() is None else None
    if screen is None:
        yield
        return
    display = _Display(screen)
    token = watcher.set(display)
    try:
        yield
    finally:
        watcher.reset(token)
        display.close()


class _Display:
    def __init__(self, screen: _Terminal | _Notebook) -> None:
        self._screen = screen
        self._started: dict[Task, float] = {}
        #: For each task, when its `done` was seen to change, and to what.
        self._marks: dict[Task, list[tuple[float, float]]] = {}
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._poll, name="pregel progress", daemon=True)
        self._thread.start()

    def started(self, task: Task) -> None:
        with self._lock:
            self._started[task] = time.monotonic()

    def ended(self, task: Task) -> None:
        with self._lock:
            self._started.pop(task, None)
            self._marks.pop(task, None)
            if not self._started:  # At once, since the caller may print next.
                self._screen.clear()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._screen.clear()

    def _poll(self) -> None:
        while not self._closed.wait(_REFRESH):
            with self._lock:
                now = time.monotonic()
                lasting = {
                    t: now - since for t, since in self._started.items() if now - since >= DELAY
                }
                if lasting:
                    self._screen.show(_bars(lasting, {t: self._left(t, now) for t in lasting}))

    def _left(self, task: Task, now: float) -> float | None:
        marks = self._marks.setdefault(task, [])
        if task.done > (marks[-1][1] if marks else 0):
            marks.append((now, task.done))
        return seconds_left(marks, task.total, now) if task.total else None


def seconds_left(marks: Sequence[tuple[float, float]], total: float, now: float) -> float | None:
    """At the pace of the later half of the time, which leaves out compiling and resuming."""
    if len(marks) < 2:
        return None
    last, done = marks[-1]
    then, before = marks[bisect.bisect_left(marks, ((marks[0][0] + last) / 2,)) - 1]
    return max((total - done) * (last - then) / (done - before) - (now - last), 0.0)


class _Terminal:
    def __init__(self) -> None:
        self._live: Any = None

    def show(self, bars: Table) -> None:
        from rich.console import Console
        from rich.live import Live

        if self._live is None:
            # Redirected, the caller's stdout would end up on stderr.
            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
            )
            self._live.start()
        self._live.update(bars, refresh=True)

    def clear(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


class _Notebook:
    """One output that is updated in place. Rich's own live display would need ipywidgets."""

    def __init__(self) -> None:
        self._handle = sys.modules["IPython.display"].display({}, raw=True, display_id=True)
        self._shown = False

    def show(self, bars: Table) -> None:
        self._handle.update(bars)
        self._shown = True

    def clear(self) -> None:
        if self._shown:
            self._handle.update({"text/plain": ""}, raw=True)
            self._shown = False


def _screen() -> _Terminal | _Notebook | None:
    if "IPython.display" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr is not None and sys.stderr.isatty() else None


def _clock(seconds: float) -> str:
    hours, minutes = divmod(int(seconds) // 60, 60)
    return (f"{hours}:{minutes:02}" if hours else str(minutes)) + f":{int(seconds) % 60:02}"


def _bars(lasting: dict[Task, float], left: dict[Task, float | None]) -> Table:
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    grid = Table.grid(padding=(0, 2))
    for depth, (task, seconds) in enumerate(lasting.items()):
        figures = [f"{min(task.done / task.total, 1):.0%}"] if task.total else []
        if task.history:
            figures.append(f"superstep {len(task.history):,}, {task.history[-1].active:,} active")
        figures.append(_clock(seconds))
        if remaining := left[task]:
            figures.append(f"{_clock(remaining + 1)} left")
        name = task.description if task.description.isprintable() else repr(task.description)
        grid.add_row(
            Text("  " * depth + name, no_wrap=True),
            ProgressBar(task.total or None, task.done, width=20),
            Text("  ".join(figures), no_wrap=True),
        )
    return grid
