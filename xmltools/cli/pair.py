"""`xmltools pair`: join LTS answers to their requests, once, with a person's consent."""

import click

from xmltools.api.pair import pair
from xmltools.cli import options, usage
from xmltools.cli.console import ExitCode, person, say
from xmltools.gme.outbox.confirming import ASSUMED
from xmltools.wording import listed

_MOST_NAMES = 5


@usage.command("pair")
@options.paths("The requests and the answers. Each is a file, a folder or a wildcard.")
@usage.option("--yes", is_flag=True, help="Record the only possible pairs without asking.")
@options.xsd
def command(paths: tuple[str, ...], yes: bool, xsd: str | None) -> None:
    """Find the answers to GME LTS requests that were uploaded without `send`.

    A pair that you confirm is kept as X.ack.xml beside X.xml. Without a terminal or --yes, nothing
    is recorded. Exits 4 if anything is left unpaired.
    """
    settings = options.load_settings({"xsd": xsd})
    result = pair(paths, yes=yes, ask=person(), settings=settings)
    for each in result.pairs:
        done = f"kept as {each.kept_as}" if each.kept_as else "not recorded"
        say(f"{each.request} <- {each.answer}: {done}")
    for answer, requests in result.undecided.items():
        names = list(requests[:_MOST_NAMES])
        if len(requests) > _MOST_NAMES:
            names.append("others")
        say(f"{answer} may answer {listed(names)}" if names else f"{answer} fits no request here")
    for request in result.unanswered:
        say(f"{request} has no answer")
    if not all(each.kept_as for each in result.pairs):
        say(f"note: the pairs are right {ASSUMED}; if so, record them with --yes")
    if result.unanswered:
        say("note: `xmltools resolve REQUEST` records an answer, or what GME's screen shows")
    if result.in_doubt:
        raise click.exceptions.Exit(ExitCode.OUTCOME_UNKNOWN)
    if not result.pairs:
        say("every request has its answer already")
