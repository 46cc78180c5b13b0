"""The commands `mibgas umm ...`."""

import os
import sys
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xmltools import files, periods
from xmltools.cli import options, usage
from xmltools.cli.console import emit, report, say
from xmltools.cli.mibgas.session import Session, print_path
from xmltools.errors import OutcomeUnknown, UsageError
from xmltools.mibgas import umm_sheets
from xmltools.mibgas.umm import journaling
from xmltools.output.text import as_text, to_text

if TYPE_CHECKING:
    from xmltools.mibgas.umm.publishing import Sending
    from xmltools.mibgas.umm.sending import Submission


@click.group("umm", cls=usage.Group)
def command() -> None:
    """Publish urgent market messages (UMMs), and list those that were published."""


_publishing_options = options.combined(
    usage.option("--dry-run", is_flag=True, help="Sign, but send nothing."),
    options.output("With --dry-run, where the signed envelope goes. [default: standard output]"),
    usage.option("--yes", is_flag=True, help="Publish in production without asking."),
    options.strict,
    options.force,
    click.pass_obj,
)
_revision_options = options.combined(
    usage.argument("thread", help="The thread: the message's id without its version."),
    usage.argument(
        "changes",
        nargs=-1,
        metavar="[COLUMN=VALUE...]",
        help="A value to change. COLUMN= removes a value.",
    ),
    usage.option(
        "--from",
        "adopt",
        type=click.Path(exists=True),
        help="If it was published elsewhere: the folder of `umm export`, or the last XML.",
    ),
    options.value_formats,
    _publishing_options,
)


@command.command()
@usage.argument(
    "file",
    nargs=-1,
    required=True,
    metavar="FILE | COLUMN=VALUE...",
    help="A sheet or an XML file, or else the values of a first message. In such values, "
    "start and stop may be now, +6h or 14:00.",
)
@options.sheet
@_publishing_options
def submit(
    session: Session,
    file: tuple[str, ...],
    worksheet: str | None,
    values: tuple[str, ...],
    **given: Any,
) -> None:
    """Publish the UMMs of a sheet or an XML file, or a first message from its values.

    UMMs that the journal shows as published are skipped.
    """
    first, *rest = file
    # Path.exists raises for a value that is too long to be a name.
    is_typed = "=" in first and not os.path.exists(first)  # noqa: PTH110
    if rest and not is_typed:
        raise UsageError("give one file or COLUMN=VALUE..., not both; with a file, use --set")
    source = None if is_typed else options.one_file(first)
    pairs = options.pairs([*file, *values] if is_typed else values)

    def publish(sending: "Sending") -> "Submission":
        return session.client.umm.submit(source, values=pairs, worksheet=worksheet, **sending)

    _publish(session, publish, in_full=is_typed, **given)


@command.command()
@_revision_options
def update(
    session: Session, thread: str, changes: tuple[str, ...], adopt: str | None, **given: Any
) -> None:
    """Publish the next version of a UMM. Give only the values that change."""
    pairs = options.pairs(changes)

    def publish(sending: "Sending") -> "Submission":
        return session.client.umm.update(thread, pairs, adopt=adopt, **sending)

    _publish(session, publish, **given)


@command.command()
@_revision_options
def close(
    session: Session, thread: str, changes: tuple[str, ...], adopt: str | None, **given: Any
) -> None:
    """Publish the end of an event. It stops now, unless it has stopped or stop= is given."""
    pairs = options.pairs(changes)

    def publish(sending: "Sending") -> "Submission":
        return session.client.umm.close(thread, pairs, adopt=adopt, **sending)

    _publish(session, publish, **given)


@command.command()
@_revision_options
def withdraw(
    session: Session, thread: str, changes: tuple[str, ...], adopt: str | None, **given: Any
) -> None:
    """Withdraw a wrong UMM, or one whose event will not happen."""
    pairs = options.pairs(changes)

    def publish(sending: "Sending") -> "Submission":
        return session.client.umm.withdraw(thread, pairs, adopt=adopt, **sending)

    _publish(session, publish, **given)


def _publish(
    session: Session,
    publish: Callable[["Sending"], "Submission"],
    *,
    dry_run: bool,
    output: Path | None,
    yes: bool,
    strict: bool,
    force: bool,
    in_full: bool = False,
    **given: Any,
) -> None:
    """Call `publish` with the command's options, and show what it did."""
    from xmltools.mibgas.umm.sending import UmmRejected  # zeep is slow to import

    if output and not dry_run:
        raise UsageError("-o is for the envelope of a --dry-run; without that, this would publish")
    session.options = given
    confirm = partial(_confirm, session, yes, in_full)
    try:
        result = publish({"dry_run": dry_run, "strict": strict, "confirm": confirm})
    except UmmRejected as rejected:
        _show_outcomes(rejected.submission.outcomes)
        raise
    if dry_run or not result.umms:
        _preview(session, result, in_full)
    if not result.umms:
        say("nothing to send")
    elif not dry_run:
        _show_outcomes(result.outcomes)
    elif output:
        files.write_all({output: result.envelope}, force=force)
        say(f"dry run: nothing was sent; wrote {output}")
    else:
        emit(result.envelope)
        say("dry run: nothing was sent")


def _preview(session: Session, submission: "Submission", in_full: bool) -> None:
    report(submission.findings)
    for note in submission.notes:
        say(f"note: {note}")
    for umm in submission.already:
        say(f"note: {umm.thread} is published already, as version {umm.version}")
    if submission.already:
        say(
            "note: this is according to the local journal, which lacks what was published elsewhere"
        )
    if submission.umms and in_full:
        (umm,) = submission.umms
        for name, value in (umm_sheets.row_of(umm) | dict(umm.extra)).items():
            if value is not None:
                say(f"{name:<15} {_shown(value)}")
    elif submission.umms:
        summary = umm_sheets.summary(submission.umms, session.settings)
        say(to_text(summary, periods.MADRID.key))
    for name, (old, new) in submission.changes.items():
        say(f"{name}: {_shown(old)} -> {_shown(new)}")


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    if isinstance(value, datetime):
        return periods.clock(value, periods.MADRID)
    return as_text(value) or "(none)"


def _confirm(session: Session, yes: bool, in_full: bool, submission: "Submission") -> bool:
    _preview(session, submission, in_full)
    if yes or not session.client.is_production:
        return True
    if not (sys.stdin and sys.stdin.isatty()):
        raise UsageError("this publishes in production, and nobody can be asked; give --yes")
    return click.confirm(f"Publish this at {session.client.url}?", err=True)


def _show_outcomes(outcomes: Sequence[journaling.UmmOutcome]) -> None:
    text = to_text(journaling.table(outcomes, journaling.OUTCOME))
    try:
        emit(text.encode())
    except BrokenPipeError:
        raise
    except OSError as cause:
        # Exit code 2 would say that nothing was sent.
        raise OutcomeUnknown(
            f"cannot write to standard output ({cause.strerror}); the journal has this:\n{text}"
        ) from None


@command.command()
@usage.argument("thread", help="The thread whose outcome is unknown, or the whole id of any UMM.")
@usage.option(
    "--arrived/--not-arrived",
    default=None,
    help="Whether MIBGAS's platform shows the UMM. One of the two is required.",
)
@usage.option(
    "--acer-id", metavar="ID", help="The ACER id that the platform shows, for the journal."
)
@usage.option("--by", metavar="NAME", help="Who checked the platform. [default: your login name]")
@click.pass_obj
def resolve(
    session: Session, thread: str, arrived: bool | None, acer_id: str | None, by: str | None
) -> None:
    """Record whether a UMM reached MIBGAS."""
    if arrived is None:
        raise UsageError("say what happened: --arrived or --not-arrived")
    _show_outcomes(session.client.umm.resolve(thread, arrived=arrived, acer_id=acer_id, by=by))


@command.command("history")
@usage.argument("thread", required=False, help="Show only this thread.")
@options.tabular()
@click.pass_obj
def list_history(session: Session, /, thread: str | None, **output: Any) -> None:
    """List the UMMs in the journal."""
    options.show_table(
        lambda _: journaling.table(session.client.umm.history(thread)),
        timezone=periods.MADRID.key,
        **output,
    )


@command.command("list")
@options.tabular()
@click.pass_obj
def list_open(session: Session, /, **output: Any) -> None:
    """List the open threads, and mark those whose end has passed."""
    from xmltools.mibgas.umm import listing, sending  # zeep is slow to import

    found = session.client.umm.open_threads()
    options.show_table(lambda _: listing.table(found), timezone=periods.MADRID.key, **output)
    if not found:
        say("this journal has no open thread")
    if unknown_ids := [umm.message_id for each in found for umm in each.unknown]:
        raise sending.blocked(unknown_ids)


@command.command()
@usage.argument("thread", help="The thread: the message's id without its version.")
@options.output("The folder to save the files in.", required=True, may_be_folder=True)
@options.force
@click.pass_obj
def export(session: Session, thread: str, output: Path, force: bool) -> None:
    """Write each version's XML, signed envelope and receipt."""
    for path in session.client.umm.export(thread, output, force=force):
        print_path(path)
