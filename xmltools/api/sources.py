"""From the files, folders and wildcards that a caller names, to checked messages."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

from xmltools import catalog, files
from xmltools.errors import UsageError
from xmltools.pipeline.reading import Checked, check
from xmltools.settings import Settings, given_settings

Sources: TypeAlias = files.Source | Iterable[files.Source]
"""Files, folders and wildcards, one or several."""


def several(sources: Sources) -> list[Any]:
    if isinstance(sources, str | bytes | os.PathLike) or hasattr(sources, "read"):
        return [sources]
    if not isinstance(sources, Iterable):
        raise UsageError(f"expected files, folders or wildcards, not {type(sources).__name__}")
    return list(sources)


def expanded(sources: Sources, *, allow_empty: bool = False) -> list[files.Source]:
    given = several(sources)
    paths = [source for source in given if isinstance(source, str | os.PathLike)]
    others = [source for source in given if not isinstance(source, str | os.PathLike)]
    return [*files.expand(paths, allow_empty=allow_empty), *others]


def check_each(sources: Iterable[files.Source], settings: Settings) -> Iterable[Checked]:
    """For reading. Today's limits are for what is to be sent, and must not hide what was."""
    if settings.limits != (no_limits := given_settings(None).limits):
        settings = settings.replace(limits=no_limits)
    return (check(source, catalog.BY_ROOT, settings) for source in sources)


def check_history(sources: Iterable[files.Source], settings: Settings) -> Iterable[Checked]:
    """For files that have been sent or received, and count whatever the rules say of them."""
    return (check(source, catalog.BY_ROOT, settings, with_rules=False) for source in sources)
