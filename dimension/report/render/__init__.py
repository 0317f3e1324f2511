"""A report in each medium: terminal, page, workbook, JSON, CSV and DataFrames."""
