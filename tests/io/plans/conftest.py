"""Files for the readers to read."""

import openpyxl
import pytest

from dimension import InputError, read_plan


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Saves text, bytes or a dict of sheets under a name in the working folder."""
    monkeypatch.chdir(tmp_path)

    def save(name, content, formats=()):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            for cell, number_format in dict(formats).items():
                book.worksheets[0][cell].number_format = number_format
            book.save(name)
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return save


@pytest.fixture
def faults():
    """The faults for which a plan is refused."""

    def faults(path, **options):
        with pytest.raises(InputError) as caught:
            read_plan(path, **options)
        return caught.value.faults

    return faults
