"""A table in: CSV, XLSX and DataFrames. Nothing here knows a market or an XML message.

The way in is `reading.read_sheet`. It takes a cell from the file to a typed value in these steps:

1. `sources.open_grid` gives a `grid.Grid` of raw cells, through `csv_reader`, `xlsx` or `frames`.
   A raw cell is a text, or the number or date that a workbook stores.
2. `headers.read_header` tells which column is at each position, by the kind's `Vocabulary`.
3. `body.find_body` keeps the rows that are data. `titles` checks the rows above them.
4. `cells.CellReader` looks at all cells, to learn the decimal mark and the order of dates. Then it
   reads each cell by the type of its column. `numbers` and `dates` parse those that are text.
5. `checks` refuses what one cell cannot show, such as a blank in a required column.

The result is `records.SheetRecords`: the typed rows, the place of each value, and the findings.
`rules` names the findings.
"""
