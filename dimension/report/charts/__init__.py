"""The charts that workbooks, pages and notebooks share."""
