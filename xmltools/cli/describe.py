import click

from xmltools.api.describing import describe


@click.command("describe")
@click.argument("kind", required=False)
def command(kind: str | None) -> None:
    """List the kinds of rows, or the columns of one."""
    click.echo(describe(kind), nl=False)
