"""The way of a request from `build` to GME and back, for both platforms.

`waiting` is the outbox, and `keeping` the archive that a file moves to before it goes up.
`sending` is one run of `send`: it asks the `ledger` what went out before and what must wait, has
`uploaders` take each file to GME, and finds the answer in their output or in the `inbox`.
`resolving` and `confirming` record a person's word, for `resolve` and `pair`. `gme_file` is one
request or reply. The caller in `api` brings the loader, which is in a layer above.
"""
