"""A table out, and findings for machines.

`formats` picks the writer for a format.
`text` writes CSV and text. `xlsx`, `xlsx_overview` and `xlsx_template` write workbooks through
`xlsx_writer`. `ci_reports` gives findings as JSON, GitHub annotations and JUnit XML.
`database` loads tables into SQL.
"""
