"""The table `[sizes]`: bounds on what is read and shown, each well above real use."""

from pydantic import Field

from xmltools.settings.section import Section


class Sizes(Section):
    """The keys of `[sizes]`."""

    file_mb: int = Field(default=256, gt=0)
    depth: int = Field(default=32, gt=0, le=256)
    """Of XML. libxml2 goes no deeper than 256."""
    rows: int = Field(default=500_000, gt=0)
    workbook_mb: int = Field(default=256, gt=0)
    """Unpacked."""
    reply_mb: int = Field(default=256, gt=0)
    findings: int = Field(default=1000, gt=0)
    """Shown for one file."""


USUAL_SIZES = Sizes.model_construct()


def passed(sizes: Sizes, key: str, what: str) -> str:
    """Say that a size was passed, and how to raise it. `what` has `{}` where the limit goes."""
    limit = f"{getattr(sizes, key):,}" + (" MB" if key.endswith("_mb") else "")
    return f"{what.format(limit)}; if that is meant, raise {key} under [sizes] in the settings"
