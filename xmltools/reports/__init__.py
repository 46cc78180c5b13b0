"""Findings as JSON, GitHub annotations and JUnit XML."""
