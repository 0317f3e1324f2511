"""Tables of samples, wide, long or bare, in delimited text, a workbook or a DataFrame."""
