"""The findings of a UMM's sheet, and those that come from comparing a UMM with the journal."""

from xmltools.findings import lowerable
from xmltools.mibgas.umm_sheets import CAPACITY_UNIT

THREAD_CASE = lowerable("thread-case")
THREAD_REOPENED = lowerable("thread-reopened")

FINDING_NAMES = {
    "UMM threads": {
        "thread-state": (
            "A UMM is of another sort than its thread. As a warning: the thread is closed or "
            "withdrawn, or starts so."
        ),
        THREAD_REOPENED: "`umm submit` would make a closed or withdrawn thread active again.",
        THREAD_CASE: "A new thread differs from a known one only in case, spaces or padding.",
        "old-version": "A UMM without a version says what an earlier one said, but not the latest.",
        CAPACITY_UNIT: "A title or a number's format gives a capacity another unit than its row.",
    },
}
