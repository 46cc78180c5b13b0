"""Findings as JSON, GitHub annotations and JUnit XML."""

from xmltools.reports.formats import REPORTS, Results, tally

__all__ = ["REPORTS", "Results", "tally"]
