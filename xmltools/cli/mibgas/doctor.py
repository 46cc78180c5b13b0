"""The command that checks the connection to MIBGAS."""

import click

from xmltools.cli import credentials, usage
from xmltools.cli.console import emit
from xmltools.cli.mibgas.session import Session


@usage.command("doctor")
@click.pass_obj
def command(session: Session, /) -> None:
    """Check the certificate, the proxy, TLS, the clock and the read-only services.

    Each step says what failed and what to change. Nothing is published, and no cursor moves.
    The exit code is that of the first failure.
    """
    from xmltools.mibgas.diagnosis import doctor

    where, settings = session.target()
    report = doctor(
        where,
        lambda: credentials.identity(settings.mibgas),
        settings=settings,
        on_step=lambda step: emit(f"{step}\n".encode()),
    )
    if report.failures:
        step = report.failures[0]
        # Raised so that it gets the exit code of its class.
        assert step.error is not None
        step.error.args = (f"the {step.name} step failed",)
        raise step.error
