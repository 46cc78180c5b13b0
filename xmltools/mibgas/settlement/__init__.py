"""The month-end: what was traded, what was invoiced, and what was reported to ACER.

Reading. `invoices` and `acer` hold the models of two public formats, Facturae and ACER's files.
`documents` opens such a file for the pipeline: it checks the signature (`xades`) and cuts the XML
down to what the models hold. `rules` checks the totals, and `kinds` declares all rows.

Comparing. `sessions` pairs each trade with its annotations, and `submissions` each report to ACER
with its receipts. `editions` tells which files are corrections or copies. `session_checks` finds
what is missing of the sessions, and `positions` adds them up by gas day. `reconciling` runs the
four checks: `trade_checks`, `invoice_checks`, `report_checks` and `receipt_checks`. For invoices,
`invoice_weeks` tells the week, `dues` what it must hold, and `week_checks` compares the two.
"""
