"""Fetching files: one at a time, for a range of days, or unattended."""
