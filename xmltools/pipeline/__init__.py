"""Read, check, write and build, for any document type and kind that a market declares."""
