"""What a study found, as DataFrames, JSON, CSV, terminal text and a workbook."""

from dimension.results.result import Result

__all__ = ["Result"]
