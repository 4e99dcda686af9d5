"""How far a run has come: a bar in a terminal or a notebook, and a line now and then in a log."""

import os
import sys
from collections import deque
from datetime import timedelta
from time import monotonic


class _Log:
    """Lines on standard error, which grow rarer as the run goes on."""

    def pause(self, elapsed: float) -> float:
        """The seconds until the next report."""
        return max(5, elapsed / 4)

    def show(self, share: float, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def close(self, share: float, text: str) -> None:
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

    def pause(self, elapsed: float) -> float:
        return max(0.1, 1 - elapsed)

    def show(self, share: float, text: str) -> None:
        self.bar.update(self.task, completed=share, description=text)
        self.bar.start()

    def close(self, share: float, text: str) -> None:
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

    def _content(self, share: float, text: str) -> dict[str, str]:
        return {"text/html": f'<progress value="{share:.3f}"></progress> {text}', "text/plain": text}

    def pause(self, elapsed: float) -> float:
        return 0.2

    def show(self, share: float, text: str) -> None:
        self.output.update(self._content(share, text), raw=True)

    def close(self, share: float, text: str) -> None:
        self.show(share, text)


def _choose_display() -> _Log | _Terminal | _Notebook:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else _Log()


class ProgressBar:
    """Follows the simulated time from `start_time` to `end_time`."""

    def __init__(self, start_time: float, end_time: float, label: str = "") -> None:
        self._label = label
        self._start_time, self._end_time, self._time = start_time, end_time, start_time
        self._display = _choose_display()
        self._started = monotonic()
        self._due = self._started + self._display.pause(0)
        self._history = deque([(self._started, start_time)])  # the clock and the time at earlier reports

    @property
    def _share(self) -> float:
        span = self._end_time - self._start_time
        return min(1.0, (self._time - self._start_time) / span) if span > 0 else 1.0

    @property
    def _text(self) -> str:
        return f"{self._label}t = {self._time:.4g}, {self._share:.0%}"

    def update(self, time: float) -> None:
        self._time, now = time, monotonic()
        if now >= self._due:
            self._display.show(self._share, self._text + self._time_left(now))
            self._history.append((now, time))
            self._due = now + self._display.pause(now - self._started)

    def close(self) -> None:
        self._display.close(self._share, self._text)

    def _time_left(self, now: float) -> str:
        """Judged by the later half of the run so far, because chosen steps often start very short."""
        halfway = (self._started + now) / 2
        while len(self._history) > 1 and self._history[1][0] <= halfway:
            self._history.popleft()
        then, time_then = self._history[0]
        if self._time <= time_then:
            return ""
        seconds = (now - then) * (self._end_time - self._time) / (self._time - time_then)
        return f", {timedelta(seconds=round(seconds))} left" if seconds < 1e8 else ""
