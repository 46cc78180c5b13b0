"""Fetching MIBGAS's files: session results, billing documents, and what was reported to ACER.

`fetching` gets one file or one day's list, and `saving` writes a file without replacing another.
`ranges` uses them for a range of days. `sync` is the unattended download: each of its `rounds`
polls and then fetches what `store` says is owed, and `status` reports on that store.
"""
