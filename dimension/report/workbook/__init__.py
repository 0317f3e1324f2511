"""The report as a workbook: a summary, the detail, the method, and the plan itself."""

from dimension.report.workbook.sheets import write_report

__all__ = ["write_report"]
