"""Invented traffic, and a planner's workbook that is edited between reviews."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dimension

HOURS = pd.date_range("2029-01-01", "2031-01-31 23:00", freq="h", name="time")


@pytest.fixture(scope="session")
def export():
    """A function that gives the hours of some months. Each link has its first busy hour in Mb/s.

    They grow by 30% a year, and days scatter by 3%.
    """

    def cut(first, last=None, **links):
        days = (HOURS - HOURS[0]).days.to_numpy()
        shape = 0.6 + 0.4 * np.cos((HOURS.hour.to_numpy() - 20) / 24 * 2 * np.pi)
        columns = {}
        for name, load in links.items():
            scatter = np.random.default_rng(load).normal(0, 0.03, days[-1] + 1)[days]
            columns[f"{name} (Mb/s)"] = load * shape * 1.3 ** (days / 365) * np.exp(scatter)
        return pd.DataFrame(columns, HOURS).loc[first : last or first].round(2)

    return cut


class Desk:
    """A folder with the planner's latest workbook."""

    def __init__(self, folder):
        self.folder, self.count, self.path = folder, 0, None

    def start(self, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        self.path = self.folder / "inventory.xlsx"
        book.save(self.path)
        return self

    def review(self, series, **options):
        result = dimension.review(series, self.path, **{"years": 3, "jobs": 1, **options})
        self.count += 1
        self.path = self.folder / f"review-{self.count}.xlsx"
        result.to_excel(self.path)
        return result

    def type(self, link, /, sheet="links", **cells):
        """Type in the row that starts with this name, which is added if need be, as are columns."""
        book = openpyxl.load_workbook(self.path)
        page = book[sheet]
        row = next((c.row for c in page["A"] if c.value == link), page.max_row + 1)
        page.cell(row, 1, link)
        for title, value in cells.items():
            at = next((c.column for c in page[1] if c.value == title), page.max_column + 1)
            page.cell(1, at, title)
            page.cell(row, at).value = value
        book.save(self.path)

    def cells(self, sheet):
        book = openpyxl.load_workbook(io.BytesIO(self.path.read_bytes()), read_only=True)
        return [list(row) for row in book[sheet].values]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
