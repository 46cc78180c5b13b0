"""The month-end: what was traded, what was invoiced, and what was reported to ACER.

Reading. `invoices` and `acer` hold the models of two public formats, Facturae and ACER's files.
`documents` opens such a file for the pipeline: it checks the signature (`xades`) and cuts the XML
down to what the models hold. `rules` checks the totals, and `kinds` declares all rows.

Comparing. `sessions` pairs each trade with its annotations. `positions` adds them up by gas day.
`reconciling` runs the three checks, which are in `trade_checks`, `invoice_checks` and
`receipt_checks`.
"""
