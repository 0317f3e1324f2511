from typing import NamedTuple

import pytest

from dimension.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def command(line):
        status = main(line.split() if isinstance(line, str) else line)
        return Ran(status, *capsys.readouterr())

    return command
