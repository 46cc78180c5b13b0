from pathlib import Path
from typing import Any

from xmltools.api.reconcile import reconcile
from xmltools.cli import options, reports, usage
from xmltools.cli.console import emit
from xmltools.cli.usage import Heading


@usage.command("reconcile")
@reports.shared_options
@options.timezone
@usage.option("--all", "all_rows", is_flag=True, help="List the rows that need no attention too.")
@usage.option(
    "--rejected",
    metavar="SHEET",
    under=Heading.GME,
    help="Write the rejected rows to a sheet, to correct and build again.",
)
@usage.option(
    "--accepted",
    metavar="SHEET",
    under=Heading.GME,
    help="Write the offers in the book to a sheet, to change them.",
)
def command(
    form: str | None,
    output: Path | None,
    into: str | None,
    all_rows: bool,
    rejected: str | None,
    accepted: str | None,
    force: bool,
    **given: Any,
) -> None:
    """Check what was sent and received against each other, for GME or MIBGAS.

    For GME, it shows what happened to each row that was sent. For MIBGAS, it checks trades,
    invoices and REMIT receipts. Exits 1 if two sources disagree, else 4 if anything is unanswered,
    else 1 if a row was rejected.

    The printed table lists what needs attention, and counts the rest. Files, CSV and JSON have
    all rows.
    """
    options.check_into(into, form, output)
    form = options.chosen_format(form, output)
    result = reconcile(**reports.arguments(given))
    if output or into:
        printed = b""
    elif form == "table" and not all_rows:
        printed = result.attention_text().encode()
    else:
        printed = result.to_bytes(form)
    result.save(output, rejected=rejected, accepted=accepted, form=form, force=force)
    if into:
        # A script that replaces its sheets must not also replace stored days with parts of them.
        options.load_into(into, result, force=force and not (rejected or accepted))
    emit(printed)
    reports.finish(result, output, rejected, accepted, has_rejections=result.rejected > 0)
