"""How far long work has come: a bar in a terminal or a notebook, and a line now and then in a log.

Any code may `begin` a task. That shows only while something is `showing_progress`.
"""

import os
import sys
import threading
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from time import monotonic
from typing import TypeVar

BEAT = 0.25  # seconds between two looks at the task
AGREEMENT = 1.5  # the largest ratio of the paces in the last two quarters of the time, for an estimate
FARTHEST = 30  # times the time so far: how far an uneven pace is trusted
Item = TypeVar("Item")


class Task:
    """It goes from `start` to `end`, if it has one. Its `words` may have a place for its `position`."""

    def __init__(self, words: str, start: float = 0, end: float | None = None, is_even: bool = True) -> None:
        self._words, self._start, self._end, self._is_even = words, start, end, is_even
        self.position, self._history = start, [(monotonic(), start)]  # the clock and the position

    @property
    def share(self) -> float | None:
        if self._end is None:
            return None
        return (
            min(1.0, (self.position - self._start) / (self._end - self._start))
            if self._end > self._start
            else 1.0
        )

    def __str__(self) -> str:
        return self._words.format(self.position) + ("" if self.share is None else f", {self.share:.0%}")

    def seconds_left(self, now: float) -> float | None:
        """None until the pace has settled. Chosen steps often start very short."""
        history, (began, _) = self._history, self._history[0]
        if self.position > history[-1][1]:
            history.append((now, self.position))
        looks = [history[bisect_right(history, (now - back * (now - began),)) - 1] for back in (0.5, 0.25)]
        (first, early), (second, late) = looks
        if self._end is None or not first < second < now or self.position <= late:
            return None
        before, pace = (late - early) / (second - first), (self.position - late) / (now - second)
        seconds = (self._end - self.position) / pace
        is_steady = max(before, pace) < AGREEMENT * min(before, pace)
        return (
            seconds if is_steady and seconds < (1e8 if self._is_even else FARTHEST * (now - began)) else None
        )

    @property
    def is_surely_long(self) -> bool:
        """After a second."""
        return self._is_even and 0 < (self.share or 0) < 0.2


class _Log:
    """Lines on standard error, which grow rarer as the work goes on. Short work leaves none."""

    def is_due(self, elapsed: float, last: float, task: Task) -> bool:
        """The seconds so far, and at the last report."""
        return elapsed >= (1 if not last and task.is_surely_long else last + max(5, last / 3))

    def show(self, share: float | None, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def close(self, task: Task) -> None:
        pass


class _Terminal:
    """A bar on standard error that appears after a second, and is wiped at the end."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress

        self.bar = Progress(
            BarColumn(),
            "{task.description}",
            console=Console(file=getattr(sys.stderr, "unfiltered", sys.stderr), markup=False),
            transient=True,
            redirect_stdout=_share_a_terminal(),  # then what is printed appears above the bar
        )
        self.task = self.bar.add_task("", total=1)

    def is_due(self, elapsed: float, last: float, task: Task) -> bool:
        return elapsed >= 1

    def show(self, share: float | None, text: str) -> None:
        self.bar.update(self.task, completed=share or 0, description=text)
        self.bar.start()

    def close(self, task: Task) -> None:
        if self.bar.live.is_started:
            self.bar.stop()


def _share_a_terminal() -> bool:
    """Whether standard output goes where standard error does."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno()) and sys.stdout.isatty()
    except (AttributeError, OSError, ValueError):  # one of them is no file
        return False


class _Notebook:
    """One output of the cell, updated in place. It needs no widgets."""

    def __init__(self) -> None:
        from IPython.display import display

        self.output = display(self._content(0, ""), raw=True, display_id=True)

    def _content(self, share: float | None, text: str) -> dict[str, str]:
        return {"text/html": f'<progress value="{share or 0:.3f}"></progress> {text}', "text/plain": text}

    def is_due(self, elapsed: float, last: float, task: Task) -> bool:
        return True

    def show(self, share: float | None, text: str) -> None:
        self.output.update(self._content(share, text), raw=True)

    def close(self, task: Task) -> None:
        self.show(task.share, str(task))


def _choose_display() -> _Log | _Terminal | _Notebook:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else _Log()


class Reporter:
    """A thread that shows the latest task, since one step or one file can take long."""

    def __init__(self) -> None:
        self.task, self._display = Task("starting"), _choose_display()
        self._started, self._last = monotonic(), 0.0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()

    def _beat(self) -> None:
        while not self._closed.wait(BEAT):
            self.report()

    def report(self) -> None:
        task, now = self.task, monotonic()
        elapsed, left = now - self._started, task.seconds_left(now)
        if self._display.is_due(elapsed, self._last, task):
            seconds, word = (elapsed, "so far") if left is None else (left, "left")
            self._display.show(task.share, f"{task}, {timedelta(seconds=round(seconds))} {word}")
            self._last = elapsed

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._display.close(self.task)


_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


@contextmanager
def showing_progress(is_wanted: bool = True) -> Iterator[None]:
    token = _reporter.set(reporter := Reporter() if is_wanted else None)
    try:
        yield
    finally:
        _reporter.reset(token)
        if reporter:
            reporter.close()


def begin(words: str, start: float = 0, end: float | None = None, is_even: bool = True) -> Task:
    """A task, which lasts until the next begins."""
    task = Task(words, start, end, is_even)
    if reporter := _reporter.get():
        reporter.task = task
    return task


def counted(items: Sequence[Item], words: str) -> Iterator[Item]:
    task = begin(words, end=len(items) if len(items) > 1 else None)
    for item in items:
        yield item
        task.position += 1
    begin(words)  # for what follows, which is not counted
