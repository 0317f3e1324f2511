import os
import sys

import pytest

from reports import OutputError
from reports.destination import check_destination, replacing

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
