import io
import os
import sys

import openpyxl
import pytest

from reports import Column, OutputError, Table, write_csv, write_workbook
from reports.destination import check_destination, replacing
from reports.html.document import write_html

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and locks")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "report.xlsx"
    path.write_text("old")
    return path


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ValueError])
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(old, fault):
    with pytest.raises(fault), replacing(old) as file:
        file.write(b"half")
        raise fault
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_a_full_disk_is_one_line(old):
    with pytest.raises(OutputError, match="no space left"), replacing(old):
        raise OSError(28, "No space left on device")


def test_checking_leaves_no_trace(tmp_path):
    check_destination(tmp_path / "new.csv")
    assert not list(tmp_path.iterdir())


@posix_only
def test_a_replaced_file_keeps_its_mode_and_the_links_to_it(old):
    old.chmod(0o640)
    link = old.with_name("link.xlsx")
    link.symlink_to(old)
    with replacing(link) as file:
        file.write(b"new")
    assert (old.read_text(), old.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o640, True)


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_refused_under_any_name(old, link):
    other = old.with_name("other.xlsx")
    link(old, other)
    for output, source in ((old, old), (other, old), (old, other)):
        with pytest.raises(OutputError, match="an input"):
            check_destination(output, inputs=[source])


@pytest.mark.parametrize("marker", ["~$report.xlsx", ".~lock.report.xlsx#"])
def test_a_file_open_in_a_spreadsheet_is_refused(old, marker):
    old.with_name(marker).touch()
    with pytest.raises(OutputError, match="locked by a spreadsheet"):
        check_destination(old)


@posix_only
def test_a_file_that_another_program_has_locked_is_refused(old):
    import fcntl

    with old.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(OutputError, match="locked by another program"):
            check_destination(old)
    check_destination(old)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("report.xls", "end the name in .xlsx or .csv"),
        ("missing/report.csv", "there is no folder"),
        ("folder.csv", "not a file"),
        ("report.xlsx", "read-only"),
        ("x" * 300 + ".csv", "cannot be written"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused_in_one_line(old, name, cause):
    old.chmod(0o444)
    old.with_name("folder.csv").mkdir()
    with pytest.raises(OutputError, match=cause) as refusal:
        check_destination(old.parent / name, suffixes=(".xlsx", ".csv"))
    assert "\n" not in str(refusal.value)


TABLE = Table("links", [Column("Link")], [["Köln"]])


class Pipe(io.RawIOBase):
    """Cannot seek, and takes a few bytes at a time."""

    content = b""

    def writable(self):
        return True

    def write(self, content):
        self.content += content[:100]
        return len(content[:100])


@pytest.mark.parametrize(
    "write", [lambda to: write_csv(to, TABLE), lambda to: write_html(to, "A", "b", [TABLE])]
)
def test_a_stream_gets_what_a_file_would_and_is_left_open(tmp_path, write):
    for destination in (path := tmp_path / "a", buffer := io.BytesIO(), pipe := Pipe()):
        write(destination)
    assert path.read_bytes() == buffer.getvalue() == pipe.content
    assert not pipe.closed


def test_a_workbook_goes_down_a_stream_that_cannot_seek():
    assert write_workbook(pipe := Pipe(), [TABLE]) is None
    assert openpyxl.load_workbook(io.BytesIO(pipe.content))["links"]["A2"].value == "Köln"


def test_a_write_that_fails_leaves_a_stream_empty():
    with pytest.raises(ValueError, match="midway"), replacing(buffer := io.BytesIO()) as file:
        file.write(b"half")
        raise ValueError("midway")
    assert buffer.getvalue() == b""


@pytest.mark.parametrize(
    ("mode", "cause"), [("a", "takes text"), ("rb", "not open for writing"), ("ab", "an input")]
)
def test_a_stream_that_cannot_be_written_is_refused_by_name(old, mode, cause):
    with old.open(mode) as stream, pytest.raises(OutputError, match=f"report.xlsx: .*{cause}"):
        check_destination(stream, suffixes=[".csv"], inputs=[old])
    with pytest.raises(OutputError, match="is closed"):
        write_csv(stream, TABLE)


@pytest.mark.parametrize(("given", "cause"), [(io.StringIO(), "takes text"), (None, "give a path")])
def test_what_is_no_binary_stream_is_refused(given, cause):
    with pytest.raises(OutputError, match=cause):
        write_csv(given, TABLE)
