"""The names of REMIT files on disk, which tie a receipt to its submission."""

import re


def prefix(submission: int, receipt: int | None = None) -> str:
    """How the name of a submission, or of its receipt, starts. ACER's id follows."""
    if receipt is None:
        return f"{submission}_submission_"
    return f"{receipt}_receipt_for_{submission}_"


def submission_number(name: str) -> int | None:
    """Of a submission, or of the one that a receipt answers. None if the name does not tell."""
    found = re.match(r"([0-9]+)_submission_|[0-9]+_receipt_for_([0-9]+)_", name)
    return int(found[1] or found[2]) if found else None
