"""The line of progress, and the stages that it follows."""

import io
import sys
import threading

import numpy as np

import hullfit as hf
from hullfit import stages
from hullfit.cli import console
from hullfit.methods.allowance import Allowance
from hullfit.sources import passes
from hullfit.stages import stage, tracked
from hullfit.tables.readers.files import File


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.has_narrowing = lambda: is_terminal, threading.Event()

    def write(self, text):
        if "narrowing, 20% of the budget, excess 25%" in text:
            self.has_narrowing.set()
        return super().write(text)


def test_a_terminal_follows_a_step_that_reports_nothing_more(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(True))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0)
    with console.progress_line(), stage("narrowing"):
        Allowance({0.0: 5}, spent=1).allows(0.25, 0, 1)
        assert screen.has_narrowing.wait(60)
    assert not screen.getvalue().split("\r")[-2].strip()


def test_nothing_follows_a_run_off_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Screen(False))
    threads = set(threading.enumerate())
    with console.progress_line():
        assert set(threading.enumerate()) <= threads


def test_the_outer_loop_gives_the_share_done():
    seen = []
    with stage() as command, stage("seeking the margin"), stage("bounding"), stage("narrowing"):
        for _ in tracked("ab", 2):
            seen += [console.progress_text(command).split(": ")[1] for _ in tracked("cd", 2)]
    assert seen == [f"seeking the margin, narrowing, {done}%." for done in (0, 0, 50, 50)]
    assert command.chain() == [command]


def test_a_pass_shows_its_place_among_the_rows(monkeypatch):
    monkeypatch.setattr(passes, "block_rows", lambda width: 2)
    source = hf.lstsq(np.ones((8, 1)), np.arange(8), "fast")._source
    with stage() as own:
        assert [own.done for _ in source.map(lambda block: None)] == [0, 0.25, 0.5, 0.75]
    assert own.done is None


def test_reading_shows_its_place_in_the_file():
    with stage() as own:
        assert [own.done for _ in File(io.BytesIO(b"12345678")).chunks(3)] == [0, 3 / 8, 6 / 8]
    assert own.done is None


def test_one_time_limit_serves_all_within_a_request():
    with stage() as request:
        request.began -= 100
        with stage("narrowing"):
            assert Allowance({}, 99).must_stop()
            assert not Allowance({}, 1000).must_stop()
    assert request.cut_short == ["narrowing"]
    assert not Allowance({}, 99).must_stop()
    assert not stages.current().cut_short
