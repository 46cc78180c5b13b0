"""The table `[sizes]`: bounds on what is read and shown, each well above real use."""

from pydantic import Field

from xmltools.settings.section import Section


class Sizes(Section):
    """Limits on what is read and shown, each well above real use.

    Input that is too large is refused with the name of the key to raise. For OMIE's messages, see
    `max_message_size` in `[omie]`.

    ```toml
    [sizes]
    file_mb = 512
    ```
    """

    file_mb: int = Field(default=256, gt=0)
    """The MB of a file, or of standard input. Also what one `.zip` unpacks to, with the archives
    inside it. Files in it that are skipped do not count.
    """
    depth: int = Field(default=32, gt=0, le=256)  # libxml2 goes no deeper.
    """How deep XML elements may be nested."""
    rows: int = Field(default=500_000, gt=0)
    """The rows of a sheet. A sheet may span 50 times as many cells. A worksheet may have 20 times
    as many blank cells to the left of its values.
    """
    workbook_mb: int = Field(default=256, gt=0)
    """The MB of the parts of a workbook that are read, once unpacked. Empty formatted rows do not
    count, while the worksheet is within four times this size.
    """
    reply_mb: int = Field(default=256, gt=0)
    """The MB of a reply from MIBGAS, with its attachment and after any gzip."""
    findings: int = Field(default=1000, gt=0)
    """The findings that are shown for one file, errors first. One more counts the rest. The total,
    the exit code and the Python API count them all.
    """


USUAL_SIZES = Sizes.model_construct()


def passed(sizes: Sizes, key: str, what: str) -> str:
    """Say that a size was passed, and how to raise it. `what` has `{}` where the limit goes."""
    limit = f"{getattr(sizes, key):,}" + (" MB" if key.endswith("_mb") else "")
    return f"{what.format(limit)}; if that is meant, raise {key} under [sizes] in the settings"
