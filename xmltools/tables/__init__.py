"""CSV and XLSX in and out; cells to numbers, dates and codes."""
