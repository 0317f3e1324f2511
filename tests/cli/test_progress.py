"""The line that shows a command's stages on a terminal."""

import io
import os
import sys
import threading
from pathlib import Path

import pytest
from rich.cells import cell_len

from dimension.cli.progress_line import ProgressLine, show_progress
from dimension.progress import report_stage, track_stage, watch_stages

DATA = Path(__file__).parents[2] / "data"


class Terminal(io.StringIO):
    """A terminal of 80 columns that keeps what it is sent."""

    def isatty(self):
        return True

    def fileno(self):
        return 2

    @property
    def frames(self):
        return [text.rstrip() for text in self.getvalue().split("\r") if text.strip()]

    @property
    def screen(self):
        """What is left to see, as each carriage return writes over its line."""
        lines = []
        for sent in self.getvalue().split("\n"):
            line = ""
            for part in sent.split("\r"):
                line = part + line[len(part) :]
            lines.append(line.rstrip())
        return "\n".join(lines)


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(os, "get_terminal_size", lambda *_: os.terminal_size((80, 24)))
    return Terminal()


@pytest.mark.parametrize(
    ("line", "stages"),
    [
        ("size regional.toml", ["Reading regional.toml", "Checking links", "Solving"]),
        ("check counters.csv", ["Reading counters.csv", "Reading links 0/", "Solving"]),
        ("compare --load web=5Mb/s", ["Solving"]),
        ("forecast --load web=5Mb/s --growth 9%", ["Solving"]),
        ("simulate --load web=5Mb/s --capacity 50Mb/s --precision 20%", ["Solving"]),
        ("replay traffic.csv regional.toml", ["Reading traffic.csv", "Checking series"]),
        ("review summer.csv inventory.csv", ["Reading summer.csv", "Finding busy", "Solving"]),
        ("busy-hour traffic.csv", ["Reading traffic.csv", "Finding busy hours 1/"]),
        ("diff counters.csv counters.csv", ["Reading counters.csv", "Solving", "Comparing"]),
        ("estimate counters.csv", ["Reading counters.csv", "Estimating demands"]),
        ("reroute counters.csv", ["Reading counters.csv", "Solving"]),
    ],
)
def test_each_command_shows_its_stages_and_leaves_only_its_notes(
    line, stages, run, terminal, monkeypatch
):
    words = [str(DATA / word) if (DATA / word).exists() else word for word in line.split()]
    plain = run([*words, "-o", "out.json"])
    assert "\r" not in plain.err
    Path("out.json").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        status = run([*words, "-o", "out.json"]).status
    assert (status, terminal.screen) == (plain.status, plain.err)
    frames = iter(terminal.frames)
    for stage in (*stages, "Writing out.json"):
        assert any(frame.startswith(stage) for frame in frames), stage


def test_the_line_needs_no_thread_and_gives_way_to_output_and_faults(terminal, monkeypatch):
    threads = threading.active_count()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sys, "stdout", terminal)
        patch.setattr(sys, "stderr", terminal)
        with show_progress():
            print("a")
            report_stage("Reading a long name")
            print("b", file=sys.stderr)
            report_stage("Solving", 1, 2)
            assert threading.active_count() == threads
            raise KeyboardInterrupt
    assert terminal.screen == "a\nb\n"
    assert "Solving 1/2" in terminal.frames


def test_a_name_neither_steers_the_terminal_nor_wraps(terminal):
    line = ProgressLine(terminal)
    line.show_stage("Reading [red]\x1b[2J\n.csv", 0, None)
    line.show_stage("Reading " + "東京" * 50, 3, 7)
    first, second = terminal.frames
    assert first == r"Reading [red]\x1b[2J\n.csv"
    assert second.endswith(" 3/7") and cell_len(second) < 80


def test_a_long_stage_gives_the_time_left_and_is_seldom_drawn(terminal, monkeypatch):
    line, now = ProgressLine(terminal), 0.0
    monkeypatch.setattr("time.monotonic", lambda: now)
    for done in range(10_000):
        line.show_stage("Solving", done, 100_000)
    assert len(terminal.frames) == 10
    now = 10.0
    line.show_stage("Solving", 10_000, 100_000)
    line.show_remark("")
    assert terminal.frames[-1] == "Solving 10000/100000, 1:30 left"


def test_a_forked_worker_and_a_closed_terminal_draw_nothing(terminal, monkeypatch):
    line = ProgressLine(terminal)
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: -1)
        line.show_stage("Solving", 0, 2)
    assert not terminal.getvalue()
    terminal.close()
    line.show_stage("Solving", 1, 2)


def test_the_parts_of_a_stage_are_counted_as_they_are_taken():
    seen = []
    with watch_stages(lambda *stage: seen.append(stage)):
        assert list(track_stage("Reading", "ab")) == ["a", "b"]
    assert seen == [("Reading", 0, 2), ("Reading", 1, 2)]
