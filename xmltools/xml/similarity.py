"""Whether an unknown XML name may be a known one.

This decides whether to stop rather than lose data, so it is generous. Advice to a person uses the
stricter `wording.nearest`.
"""

import difflib
from collections.abc import Iterable
from functools import lru_cache


def most_similar(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Find the known name that shares most with this one, if the share reaches `cutoff`."""
    return _most_similar(name[:100], tuple(known), cutoff)


@lru_cache(maxsize=256)  # A file that is wrong in one record is often wrong in all.
def _most_similar(name: str, known: tuple[str, ...], cutoff: float) -> str | None:
    by_fold = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None
