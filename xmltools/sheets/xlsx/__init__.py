"""An XLSX file to a grid.

1. `workbook.open_workbook` lists the worksheets, and reads the texts and formats that they share.
2. `worksheet.read_worksheet` collects the cells of one, with what is hidden, merged or stale.
3. `formats.shown_cell` turns what a cell stores into what it shows, by its type and number format.

We read the XML ourselves, as ECMA-376 describes it. The libraries for this lose facts that we
need (that a cell is `#N/A`, or that a row is hidden), or refuse a whole file over one odd style.
Names are compared without their namespace, which differs in Strict Open XML.
"""
