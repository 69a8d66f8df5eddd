"""Reads finished runs: the HTML page, the workbook, and what moved between two."""
