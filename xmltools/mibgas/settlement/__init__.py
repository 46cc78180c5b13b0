"""The month-end: what was traded, what was invoiced, and what was reported to ACER.

Reading. `invoices` and `acer` hold the models of two public formats, Facturae and ACER's files.
`documents` opens such a file for the pipeline: it verifies the signature (`xades`) and cuts the XML
down to what the models hold. `rules` checks the totals, and `kinds` declares all rows.

Comparing. `sessions` pairs each trade with its annotations, and finds what is missing. `positions`
adds the sessions up by gas day. `reconciling` runs the four checks: `trade_checks`,
`invoice_checks` (with `weeks`), `report_checks` and `receipt_checks`. Each gives rows of `checks`.
"""
