"""A formatted workbook: tables as sheets of data, and pages with native charts."""

from reports.workbook.book import write_workbook

__all__ = ["write_workbook"]
