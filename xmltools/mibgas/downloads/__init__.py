"""Fetching MIBGAS's files: session results, billing documents, and what was reported to ACER.

`fetching` gets one file or one day's list. `saving` names a file, and writes it without replacing
another. `day_range` uses them for a range of days. `sync` is the unattended download: each round
polls, and then fetches what `sync_store` says is owed. `status` reports on that store.
"""
