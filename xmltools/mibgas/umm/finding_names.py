"""The findings that come from comparing a UMM with the journal."""

FINDING_NAMES = {
    "UMM threads": {
        "thread-state": (
            "A UMM is of another sort than its thread; as a warning, the thread is closed."
        ),
        "thread-case": "A new thread differs from a known one only in upper and lower case.",
        "old-version": "A UMM without a version says what an earlier one said, but not the latest.",
    },
}
