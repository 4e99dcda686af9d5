import math
import threading

import numpy as np
import pytest

import curvefem as cf
from curvefem import progress


@pytest.fixture
def clock(monkeypatch):
    """A list whose one number is the time."""
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    monkeypatch.setattr(progress, "BEAT", 1e6)
    return now


def estimates(position, seconds, is_even):
    task, found = progress.Task("", 0, position(seconds), is_even), {}
    for quarter in range(1, 4 * seconds):
        task.position = position(quarter / 4)
        found[quarter / 4] = task.seconds_left(quarter / 4)
    return {now: left for now, left in found.items() if left is not None}


def test_an_even_pace_gives_its_estimate_at_once(clock):
    found = estimates(lambda seconds: 3 * seconds, 1000, is_even=True)
    assert min(found) <= 1
    assert all(left == pytest.approx(1000 - now) for now, left in found.items())


@pytest.mark.parametrize(
    "position",
    [
        lambda seconds: math.expm1(seconds / 2) if seconds < 20 else math.exp(10) * (seconds - 19),
        lambda seconds: 1e-4 * min(seconds, 10) + max(0, seconds - 10),
    ],
    ids=["steps that grow", "steps that stay short at first"],
)
def test_short_first_steps_announce_no_long_run(clock, position):
    found = estimates(position, 60, is_even=False)
    assert found
    assert all(now + left < 2 * 60 for now, left in found.items())


@pytest.mark.parametrize(("done", "lines"), [(10, ["setting up, 1%, 0:00:01 so far"]), (900, [])])
def test_a_log_has_a_line_after_a_second_only_if_the_work_is_long(clock, capsys, done, lines):
    reporter = progress.Reporter()
    reporter.task = progress.Task("setting up", end=1000)
    reporter.task.position, clock[0] = done, 1.0
    reporter.report()
    reporter.close()
    assert capsys.readouterr().err.splitlines() == lines


def test_the_set_up_is_shown_while_it_is_busy_with_one_curve(monkeypatch):
    shown, texts = threading.Event(), []

    def show(self, share, text):
        texts.append(text)
        shown.set()

    def initial(x):
        if x.min() > 5:  # on the third of four curves
            for _ in range(2):
                shown.clear()
                assert shown.wait(60)
        return 1 + 0 * x

    monkeypatch.setattr(progress, "BEAT", 1e-3)
    monkeypatch.setattr(progress._Log, "is_due", lambda *_: True)
    monkeypatch.setattr(progress._Log, "show", show)
    curves = [cf.Curve(cf.circle(1, 16).points + np.array([x, 0])) for x in (0, 3, 9, -3)]
    threads = threading.active_count()
    cf.run(cf.Model(cf.field("c")), curves, initial={"c": initial}, end=1, step=0.5, progress=True)
    assert any(text.startswith("setting up, 50%") for text in texts)
    assert threading.active_count() == threads
