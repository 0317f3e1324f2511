"""What shows only in a process of its own: imports, pipes, terminals and signals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MODULE = [sys.executable, "-m", "dimension"]
SCRIPT = [sys.executable, "-c", "import sys; from dimension.cli import main; sys.exit(main())"]

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes and terminals")


def loaded_by(*lines):
    calls = "; ".join(f"assert main({line.split()}) == 0" for line in lines)
    script = f"import sys; from dimension.cli import main; {calls}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    return set(done.stdout.decode().splitlines()[-1].split())


def test_help_and_version_load_no_numerical_library():
    loaded = loaded_by("--help", "--version", "size --help", "busy-hour --help")
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "numba"}


def test_sizing_one_link_loads_no_slow_library():
    loaded = loaded_by("size --load voice=120Erl --load web=400Mb/s")
    assert "numpy" in loaded
    assert not loaded & {"pandas", "numba", "networkx", "openpyxl", "xlsxwriter", "scipy.stats"}
    assert not loaded & {"plotly", "jinja2", "scipy.special"}


@posix_only
def test_a_closed_pipe_and_an_ascii_terminal_change_neither_status_nor_output(tmp_path):
    plan = tmp_path / "Łódź.csv"
    plan.write_text("link,capacity,voice\nŁódź,100 kb/s,5 Erl\n", encoding="utf-8")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*MODULE, "check", plan, "-o", plan.with_suffix(".json")],
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        stdout=writer,
        stderr=subprocess.PIPE,
    )
    os.close(writer)
    assert done.returncode == 1
    assert [line.split()[0] for line in done.stderr.splitlines()] == [b"note:", b"wrote"]
    assert plan.with_suffix(".json").exists()


@posix_only
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_leaves_nothing(tmp_path):
    plan = tmp_path / "links.csv"
    rows = (f"link-{n},{100 + n} Erl,{500 + n} Mb/s\n" for n in range(3000))
    plan.write_text("link,video,web\n" + "".join(rows))
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*SCRIPT, "size", plan, "-o", tmp_path / "report.xlsx", "--jobs", "1"],
        cwd=ROOT,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        seen = b""
        while b"/3000" not in seen:
            seen += (more := os.read(screen, 4096))
            assert more, "the command ended without showing progress"
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[0], process.returncode) == (b"", 130)
    os.close(screen)
    assert list(tmp_path.iterdir()) == [plan]


#: A review that sends itself a signal just as it has written its workbook, and has yet to name it.
KILLED = """
import os, sys
from dimension.cli import main
os.fsync = lambda file: os.kill(os.getpid(), int(sys.argv[1]))
if sys.argv[2] == "elsewhere":
    vars(os).pop("O_TMPFILE", None)
sys.exit(main(sys.argv[3:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs files that have no name")
@pytest.mark.parametrize(
    ("name", "system", "status"),
    [("SIGKILL", "linux", -9), ("SIGTERM", "linux", 143), ("SIGTERM", "elsewhere", 143)],
)
def test_a_review_that_is_killed_leaves_no_part_and_the_old_files_whole(
    tmp_path, name, system, status
):
    (output := tmp_path / "review.xlsx").write_bytes(b"an earlier one")
    words = ["review", "data/summer.csv", "data/inventory.csv", "-o", output, "--jobs", "1"]
    number = str(int(getattr(signal, name)))
    done = subprocess.run(
        [sys.executable, "-c", KILLED, number, system, *words], cwd=ROOT, capture_output=True
    )
    assert (done.returncode, done.stderr) == (status, b"")
    left = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert left == dict.fromkeys(["review.xlsx", "review.old.xlsx"], b"an earlier one")
