"""The public functions. `xmltools` itself exports them.

Each takes its `options`, asks the `catalog` for the market, and leaves the work to `pipeline`.
`messages` handles one message, `sheets` builds, `exports` lists rows, `describing` explains a kind,
and `first_contact` is `doctor`.

For folders, `sources` finds the files, `bulk` reads them on all cores, and `versions` keeps the
latest of each. `archive` reads only what a question needs, and `history` gets each market's report
on it. `positions`, `reconciling` and `build --against` use those reports; `results` joins them.
"""
