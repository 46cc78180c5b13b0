"""Moved to `saving`."""

from xmltools.mibgas.downloads.saving import submission_number as submission_number
