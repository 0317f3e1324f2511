"""What a study found, as DataFrames, JSON, CSV, terminal text and a workbook."""

from dimension.report.result import Result

__all__ = ["Result"]
