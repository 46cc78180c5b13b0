"""A table in: CSV, XLSX and DataFrames. Nothing here knows a market or an XML message.

1. `sources` turns a file or a frame into a `grid` of raw cells, through `csv_reader`,
   `xlsx` or `frames`.
2. `records` turns the grid into typed rows. It uses `headers`, `titles` and `body` to find the
   data, and `cells` (with `numbers` and `dates`) to read each value.
"""
