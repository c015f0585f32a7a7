"""The line of progress, and loops that stop early."""

import io
import sys

import pytest

from tarma.support import progress
from tarma.support.progress import streamed, tracked


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, loop, quiet=0.0):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.0)
    monkeypatch.setattr(sys, "stderr", stream)
    loop()
    return [line.strip() for line in stream.getvalue().split("\r")[1:-1]]


def nested():
    for _ in tracked("ab", "Orders"):
        list(tracked(iter("c"), "Draws"))


def test_nested_loops_share_one_line_which_is_cleared_at_the_end(monkeypatch):
    lines = shown(monkeypatch, Terminal(), nested)
    assert lines == ["Orders, Draws: 1", "Orders: 50%", "Orders: 50%, Draws: 1", "Orders: 100%", ""]


@pytest.mark.parametrize(("stream", "quiet"), [(io.StringIO, 0.0), (Terminal, 1e9)])
def test_a_file_and_a_quick_loop_show_nothing(monkeypatch, stream, quiet):
    assert shown(monkeypatch, stream(), nested, quiet) == []


def test_the_time_left_counts_only_the_rounds_of_this_run(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])

    def loop():
        with progress.counting("Blocks", total=10, done=4) as tick:
            now[0] = 30.0
            tick()

    assert shown(monkeypatch, Terminal(), loop) == ["Blocks: 50% (0:02:30 left)", ""]


def test_an_interrupted_loop_clears_its_line(monkeypatch):
    def stop_at_two(number):
        if number == 2:
            raise KeyboardInterrupt

    def loop():
        with pytest.raises(KeyboardInterrupt):
            list(streamed(stop_at_two, [(1,), (2,)], 2, 1, "Draws"))

    assert shown(monkeypatch, Terminal(), loop) == ["Draws: 50%", ""]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_stream_may_be_left_early(jobs):
    calls = ((2, power) for power in range(10_000))
    stream = streamed(pow, calls, 10_000, jobs, "Powers")
    assert [next(stream) for _ in range(3)] == [1, 2, 4]
    stream.close()
    assert next(calls)[1] < 10_000
