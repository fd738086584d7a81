"""The report is one page that works offline."""
