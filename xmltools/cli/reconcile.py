from pathlib import Path
from typing import Any

import click

from xmltools.api.reconcile import reconcile
from xmltools.cli import options, reports
from xmltools.cli.console import emit


@click.command("reconcile")
@reports.shared_options
@options.timezone
@click.option("--all", "all_rows", is_flag=True, help="List the rows that need no attention too.")
@click.option("--rejected", metavar="SHEET", help="Write the rejected rows, to correct and build.")
@click.option("--accepted", metavar="SHEET", help="Write the offers that stand, to change them.")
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
    """Check files against each other.

    For GME, it shows what became of each row that was sent. For MIBGAS, it checks trades,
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
        options.load_into(into, result)
    emit(printed)
    reports.finish(result, output, rejected, accepted, has_rejections=result.rejected > 0)
