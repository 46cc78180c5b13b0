"""What a table is, whether it comes in through `sheets` or goes out through `output`.

`columns` declares a kind of rows, and `translations` has its Italian and Spanish headers.
`overview` describes the summary, grids and charts that a workbook opens on.
`spreadsheets` has the limits and habits of spreadsheet programs.
"""
