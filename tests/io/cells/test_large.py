"""Large files, whose lines are decoded as they are read."""

import gzip
import io

import pytest

from dimension import InputError
from dimension.io.cells.large import open_large_file

TEXT = "trunk,calls\r\n" + "Málaga,1\r\n" * 40_000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_start_the_lines_and_the_whole_are_decoded_alike(encoding, pack):
    with open_large_file(io.BytesIO(pack(TEXT.encode(encoding)))) as file:
        assert file.read_lines().read() == str(file.read_text()) == TEXT
        assert TEXT.startswith(start := str(file.start)) and start.endswith("\n")
        assert len(start) < len(TEXT)
        assert [note.code for note in file.start.notes] == ["code-page"] * (encoding == "cp1252")


def test_a_stray_byte_stops_only_the_whole_text():
    with open_large_file(io.BytesIO(b"\xe9" + TEXT.encode())) as file:
        assert file.read_lines().read()[1:] == TEXT
        with pytest.raises(InputError, match="line 1: is not UTF-8 like the rest"):
            file.read_text()


def test_a_packed_file_that_is_cut_short_is_refused():
    cut = io.BytesIO(gzip.compress(TEXT.encode())[:-20])
    with pytest.raises(InputError, match="is damaged"), open_large_file(cut) as file:
        file.read_text()
