"""Files given as paths and as streams."""

import gzip
import io
import tempfile

import pandas as pd
import pytest

from dimension import InputError
from dimension.io.cells.files import is_file, read_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "suffix"),
    [
        ("link,web (Mb/s)\na,1", ".csv"),
        ("sep=;\nlink;web\n", ".csv"),
        ("[id],web\n", ".csv"),
        ("# A plan\n\nrisk = '1%'\n", ".toml"),
        ("[[link]]\r\nname = 'a'", ".toml"),
        ('{\n "format": 2}', ".json"),
        ('<?xml version="1.0"?>\n<graphml>', ".graphml"),
        ("<xport>", ".xml"),
        ('Creator "x"\ngraph [\n]', ".gml"),
    ],
)
def test_a_stream_without_a_name_is_known_by_its_content(text, suffix, encoding):
    path, content = read_file(io.BytesIO(text.encode(encoding)))
    assert (str(path), content) == (f"<stream>{suffix}", text.encode(encoding))


def test_a_stream_keeps_its_name_and_stays_open(tmp_path):
    (path := tmp_path / "a.txt").write_bytes(b"a = 1")
    with path.open("rb") as stream:
        assert read_file(stream) == read_file(str(path)) == (path, b"a = 1")
        assert not stream.closed
    (packed := tmp_path / "a.txt.gz").write_bytes(gzip.compress(b"a = 1"))
    with gzip.open(packed) as stream:
        assert read_file(stream) == (path, b"a = 1")


def test_a_stream_that_cannot_be_read_says_why():
    spent, closed = io.BytesIO(b"a"), io.BytesIO(b"a")
    spent.read()
    closed.close()
    for stream, cause in [
        (io.StringIO("a"), "is open as text; open it with mode 'rb'"),
        (io.BytesIO(), "is empty"),
        (spent, "rewind it"),
        (closed, "closed file"),
        (io.BytesIO(bytes(10**6 + 1)), "limit of 1 MB"),
    ]:
        with pytest.raises(InputError, match=f"<stream>: .*{cause}"):
            read_file(stream, 10**6)


def test_files_are_told_from_other_arguments(tmp_path):
    with tempfile.NamedTemporaryFile() as wrapper:
        assert all(map(is_file, ["a", tmp_path, io.BytesIO(), io.StringIO(), wrapper]))
    assert not any(map(is_file, [["a"], None, pd.DataFrame({"read": [1]})]))
