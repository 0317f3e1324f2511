"""Tables and charts in; a workbook, CSV or terminal text out."""
